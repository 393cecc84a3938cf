// The frame around one substation's tabs.
//
// A tab is an async function of the substation, and of a function to call when it has changed that substation.
// It returns { element, refresh }.

import { get, pathOf } from "../api.js";
import { fill, h } from "../dom.js";
import { counted } from "../format.js";
import { badge } from "../components.js";
import { backtestTab } from "./backtest.js";
import { dataTab } from "./data.js";
import { driversTab } from "./drivers.js";
import { eventsTab } from "./events.js";
import { jobsTab } from "./jobs.js";
import { overviewTab } from "./overview.js";
import { settingsTab } from "./settings.js";

const TABS = new Map([
  ["", ["Forecast", overviewTab]],
  ["data", ["Add data", dataTab]],
  ["drivers", ["Drivers", driversTab]],
  ["events", ["Events", eventsTab]],
  ["backtest", ["Compare models", backtestTab]],
  ["jobs", ["Jobs", jobsTab]],
  ["settings", ["Settings", settingsTab]],
]);

export function substationPage(id, name) {
  if (!TABS.has(name)) return null;
  const [heading, body] = [h("div.heading"), h("div")];
  const links = [...TABS].map(([each, [label]]) =>
    h("a", { href: `#/substations/${id}${each && "/"}${each}`, "aria-current": each === name && "page" }, label),
  );
  let tab;

  async function refresh() {
    const [substation, fleet] = await Promise.all([get(pathOf(id)), get("fleet", { substation_id: id })]);
    const [standing] = fleet.substations;
    const group = substation.members.length ? ` · a group of ${counted(substation.members.length, "member")}` : "";
    const about = `${id}${group} · ${substation.unit} · times in ${substation.timezone.replaceAll("_", " ")}`;
    fill(heading, h("div", h("h1", substation.name || id), h("p.note", about)), badge(standing.status));
    if (!tab) {
      const made = await TABS.get(name)[1](substation, refresh);
      if (!tab) fill(body, (tab = made).element); // a second refresh must not replace a form that is being filled in
    }
    await tab.refresh?.(substation, { ...standing, alerts: [...fleet.alerts, ...standing.alerts] });
  }

  const element = h("div.stack", heading, h("nav.tabs", { "aria-label": "Substation" }, links), body);
  return { title: id, element, refresh };
}
