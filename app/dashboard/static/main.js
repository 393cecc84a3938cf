// Chooses the page by the address, and keeps it fresh.
//
// A page is a function that returns { title, element, refresh }. `refresh` is called at once, and then periodically.

import { forgetKey, storedKey } from "./api.js";
import { fill, h } from "./dom.js";
import { accuracyPage } from "./pages/accuracy.js";
import { fleetPage } from "./pages/fleet.js";
import { keyPage } from "./pages/key.js";
import { sheetPage } from "./pages/sheet.js";
import { startPage } from "./pages/start.js";
import { substationPage } from "./pages/substation.js";
import { empty, failure, loading, notice } from "./components.js";

const REFRESH_MS = 30_000;
const RETRY_MS = 5_000;

const [main, updated, outdated, forget] = ["main", "#updated", "#outdated", "#forget"].map((selector) =>
  document.querySelector(selector),
);
let page, timer, freshAt;

function pageAt(hash) {
  const [path, query] = hash.replace(/^#\/?/, "").split("?");
  const [section, id, tab = ""] = path.split("/");
  if (!section) return fleetPage(new URLSearchParams(query));
  if (section === "accuracy") return accuracyPage(new URLSearchParams(query));
  if (section === "start") return startPage();
  if (section === "sheet") return sheetPage();
  const found = section === "substations" && /^[a-z\d][\w.-]*$/i.test(id ?? "") && substationPage(id, tab);
  return (
    found || { title: "Not found", element: empty("There is no such page. ", h("a", { href: "#/" }, "See the fleet")) }
  );
}

function show(next) {
  [page, freshAt] = [next, null];
  document.title = `${page.title} · feedercast`;
  forget.hidden = !storedKey() || Boolean(page.asksForKey);
  [updated, outdated].forEach((each) => fill(each));
  main.replaceChildren(page.refresh ? loading() : page.element);
  refresh();
}

async function refresh() {
  const mine = page;
  clearTimeout(timer);
  if (!mine.refresh) return main.querySelector("[autofocus]")?.focus();
  const error = await mine.refresh().then(
    () => null,
    (thrown) => thrown,
  );
  if (mine !== page) return;
  if (!error) {
    if (!mine.element.isConnected) main.replaceChildren(mine.element);
    freshAt = new Date().toLocaleTimeString("en-GB");
    fill(updated, `Updated ${freshAt}`);
    fill(outdated);
  } else if (freshAt) {
    fill(outdated, notice("critical", `Not updated since ${freshAt}`, error.message));
  } else {
    const gone = error.code === "unknown_substation" && empty("There is no such substation.");
    fill(main, gone || [failure(error), h("button", { onclick: refresh }, "Try again")]);
  }
  clearTimeout(timer);
  timer = setTimeout(() => document.hidden || refresh(), error && !(error.status < 500) ? RETRY_MS : REFRESH_MS);
}

function navigate() {
  show(pageAt(location.hash));
}

addEventListener("hashchange", () => (main.focus({ preventScroll: true }), scrollTo(0, 0), navigate()));
addEventListener("keyneeded", () => page.asksForKey || show(keyPage(navigate)));
// A file that is dropped beside its target would take the browser away from the page.
["dragover", "drop"].forEach((type) =>
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault()),
);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
forget.addEventListener("click", () => (forgetKey(), navigate()));
navigate();
