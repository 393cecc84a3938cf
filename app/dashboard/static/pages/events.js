// The tab that lists a substation's events, and declares and deletes them.

import { get, pathOf, remove, send } from "../api.js";
import { attempt, card, empty, field, notice, panel, select, table } from "../components.js";
import { fill, h } from "../dom.js";
import { downloads } from "../downloads.js";
import { clockOf, exact, iso } from "../format.js";

/** Each kind's name, and what it does. */
const EVENT_KINDS = {
  holiday: ["Holiday", "That time is forecast like a public holiday."],
  workday: ["Working day", "That time is forecast like a working day, whatever the calendar says."],
  exclusion: ["Exclusion", "The models ignore the load of that time."],
  trusted: ["Trusted load", "The load of that time is right as it was sent, so it is never flagged or corrected."],
  transfer: ["Transfer", "Load is switched to or from this substation. Leave the end empty if it stays there."],
};
const MOST_LISTED = 1000;

const otherEnd = ({ from, to }) =>
  (from ?? to) && [from ? "From " : "To ", h("a", { href: `#/substations/${from ?? to}/events` }, from ?? to)];

export function eventsTab({ id, unit, timezone, members }, changed) {
  const [path, clock, outcome] = [`${pathOf(id)}/events`, clockOf(timezone), h("div", { role: "status" })];

  const deleteButton = (event) => {
    const name = `${EVENT_KINDS[event.kind][0]} from ${clock.moment(event.start)}`;
    const onclick = attempt(outcome, async () => {
      await remove(`${path}/${event.id}`);
      await changed();
      return notice("ok", "Deleted", `${name}.`);
    });
    return h("button", { onclick, "aria-label": `Delete: ${name}` }, "Delete");
  };

  const files = downloads("Events", () => [path]);
  const list = panel("Events", files, async () => {
    const { events } = await get(path, { limit: MOST_LISTED });
    if (!events.length) return empty("No events have been declared.");
    const columns = [
      ["Kind", ({ kind }) => EVENT_KINDS[kind][0]],
      ["From", ({ start }) => clock.moment(start)],
      ["Until", ({ end }) => (end ? clock.moment(end) : "Permanent")],
      ["Change", ({ change }) => change != null && `${exact(change)} ${unit}`],
      events.some(({ from, to }) => from ?? to) && ["Other substation", otherEnd],
      ["Note", ({ note }) => note],
      ["Action", deleteButton],
    ];
    return table(columns, events.toReversed());
  });

  const isGroup = members.length > 0;
  const kinds = Object.entries(EVENT_KINDS)
    .filter(([value]) => !(isGroup && value === "transfer"))
    .map(([value, [name]]) => [value, name]);
  const [kind, effect] = [select("kind", kinds), h("span")];
  const start = h("input", { type: "datetime-local", required: true });
  const end = h("input", { type: "datetime-local" });
  const [change, note] = [h("input", { type: "number", step: "any" }), h("input", { maxlength: 200 })];
  const changeField = field(`Load added (${unit})`, change, "Negative if load leaves. If empty, it is estimated.");
  const source = h("input", { maxlength: 64 });
  const sourceField = field("Taken from", source, "Optional. The id of the substation that the same load leaves.");

  function showKind() {
    fill(effect, EVENT_KINDS[kind.value][1], isGroup && " It is declared for each member of this group.");
    changeField.hidden = sourceField.hidden = kind.value !== "transfer";
    end.required = kind.value !== "transfer";
  }
  kind.addEventListener("change", showKind);
  showKind();

  const onsubmit = attempt(outcome, async () => {
    const instant = ({ value }) => (value ? iso(clock.instantOf(value)) : null);
    const added = kind.value === "transfer" && change.value ? Number(change.value) : null;
    const event = { kind: kind.value, start: instant(start), end: instant(end), change: added };
    const from = (kind.value === "transfer" && source.value.trim()) || null;
    await send("POST", path, { ...event, from, note: note.value || null });
    await changed();
    return notice("ok", "Declared", "The forecast takes it into account from now on.");
  });
  const fields = [field("Kind", kind, effect), field("From", start), field("Until", end), changeField, sourceField];
  const form = h(
    "form.stack",
    { onsubmit },
    h("div.fields", fields, field("Note", note)),
    h("div", h("button.primary", "Declare")),
  );
  return { element: h("div.stack", card("Declare an event", null, form), outcome, list.element), refresh: list.show };
}
