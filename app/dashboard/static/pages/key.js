import { forgetKey, storeKey, storedKey } from "../api.js";
import { h } from "../dom.js";
import { card, failure, field } from "../components.js";

export function keyPage(proceed) {
  const wasRefused = Boolean(storedKey());
  forgetKey();
  const key = h("input", { type: "password", required: true, autofocus: true, pattern: "\\s*[!-~]+\\s*" });
  const remember = h("input", { type: "checkbox" });
  function onsubmit(event) {
    event.preventDefault();
    storeKey(key.value.trim(), remember.checked);
    proceed();
  }
  const form = h(
    "form.stack",
    { onsubmit },
    wasRefused && failure(new Error("That key is wrong, or was revoked.")),
    field("Key", key, [
      "The administrator of this service can create a key with ",
      h("code", "feedercast keys add"),
      ".",
    ]),
    h("label.check", remember, "Remember the key on this device"),
    h("div", h("button.primary", "Open")),
  );
  return {
    title: "Key",
    asksForKey: true,
    element: h("div.narrow", card("This service needs an API key", null, form)),
  };
}
