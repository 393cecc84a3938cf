// The buttons that download a list or a series. They fetch it, because a plain link could not send the key.

import { download } from "./api.js";
import { attempt } from "./components.js";
import { h } from "./dom.js";

/** `request` returns the path and the query of what is shown, or nothing while that is still loading. */
export function downloads(name, request, { named = false } = {}) {
  const outcome = h("div");
  function button(label, text, title, file) {
    async function save() {
      const [path, query] = request() ?? [];
      if (path) await download(path, { ...query, ...file });
    }
    return h(
      "button",
      { type: "button", title, "aria-label": `${name} ${label}`, onclick: attempt(outcome, save) },
      text,
    );
  }
  return h(
    "div.downloads",
    button("CSV", named ? `${name} CSV` : "CSV", "Download as CSV. Any times are in UTC.", { format: "csv" }),
    button("Excel", "Excel", "Download as a workbook. Any times are local.", { format: "xlsx", timezone: "local" }),
    outcome,
  );
}
