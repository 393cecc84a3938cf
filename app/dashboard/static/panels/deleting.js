// The card that takes back a range of load or weather.

import { pathOf, remove } from "../api.js";
import { attempt, card, field, notice, select } from "../components.js";
import { h } from "../dom.js";
import { clockOf, counted, iso } from "../format.js";
import { WEATHER } from "./forecast.js";

/** For each choice: its label, its route, and what narrows the deletion. */
const KINDS = [
  ["Load", "load"],
  ["All weather", "weather"],
  ["Observed weather", "weather", { kind: "observed" }],
  ["Weather forecasts", "weather", { kind: "forecast" }],
  ["Fetched weather", "weather", { source: "open-meteo" }],
  ...Object.entries(WEATHER).map(([variable, [name]]) => [`${name} only`, "weather", { variable }]),
];

export function deletingCard(substation, changed) {
  const clock = clockOf(substation.timezone);
  const outcome = h("div", { role: "status" });
  const what = select(
    "what",
    KINDS.filter(([, route]) => route === "load" || !substation.uses_shared_weather).map(([label]) => label),
    KINDS[0][0],
  );
  const [from, until] = ["start", "end"].map((name) => h("input", { name, type: "datetime-local", required: true }));

  async function destroy() {
    const [label, route, narrowed] = KINDS[what.selectedIndex];
    const [start, end] = [from, until].map(({ value }) => clock.instantOf(value));
    const range = `from ${clock.moment(start)} until ${clock.moment(end)}`;
    if (!confirm(`Permanently delete ${label.toLowerCase()} ${range}?`)) return null;
    const query = { start: iso(start), end: iso(end), ...narrowed };
    const { deleted } = await (await remove(`${pathOf(substation.id)}/${route}`, query)).json();
    await changed();
    return notice(deleted ? "ok" : "warning", `Deleted ${counted(deleted, `${route} reading`)}`);
  }

  const form = h(
    "form.stack",
    { onsubmit: attempt(outcome, destroy) },
    h("div.fields", field("What to delete", what), field("From", from), field("Until", until)),
    h("p.note", `The times are those of ${substation.timezone}. This cannot be undone.`),
    outcome,
    h("div", h("button.danger", "Delete readings")),
  );
  return card("Take readings back", null, h("details", h("summary", "Delete a range of load or weather"), form));
}
