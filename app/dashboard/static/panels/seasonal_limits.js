// The part of the settings form that edits the limits by season.

import { field } from "../components.js";
import { h } from "../dom.js";

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const LIMITS = { upper_limit: "Seasonal upper limit", lower_limit: "Seasonal lower limit" };

/** Its inputs have no names, since together they make one setting, which `read` returns. */
export function seasonalLimits(stored) {
  const [list, readers] = [h("div"), new Map()];

  function add(season) {
    const boxes = MONTHS.map((_, at) => h("input", { type: "checkbox", checked: season.months.includes(at + 1) }));
    const inputs = Object.keys(LIMITS).map((name) => [
      name,
      h("input", { type: "number", step: "any", value: season[name], placeholder: "As usual" }),
    ]);
    const row = h(
      "div.season",
      { role: "group", "aria-label": "Season" },
      h(
        "div.months",
        boxes.map((box, at) => h("label.check", box, MONTHS[at])),
      ),
      inputs.map(([name, input]) => field(LIMITS[name], input)),
      h("button", { type: "button", onclick: () => (row.remove(), readers.delete(row), more.focus()) }, "Remove"),
    );
    readers.set(row, () => ({
      months: boxes.flatMap((box, at) => (box.checked ? [at + 1] : [])),
      ...Object.fromEntries(inputs.flatMap(([name, { value }]) => (value ? [[name, Number(value)]] : []))),
    }));
    list.append(row);
    return boxes[0];
  }

  /** A season that was added and left blank is passed over. */
  function read() {
    const seasons = [...readers.values()].map((readOne) => readOne());
    if (seasons.some(({ months, ...limits }) => !months.length && Object.keys(limits).length)) {
      throw new Error("A seasonal limit has no month. Tick its months, or remove it.");
    }
    return seasons.filter(({ months }) => months.length);
  }

  const textOf = (seasons) =>
    JSON.stringify(seasons.map((each) => [each.months.toSorted(), each.upper_limit, each.lower_limit]));
  const more = h("button", { type: "button", onclick: () => add({ months: [] }).focus() }, "Add a season");
  const hint = h("p.note", "In the months that you tick, these take the place of the usual limits.");
  stored.forEach(add);
  return {
    element: h("fieldset", h("legend", "Seasonal limits"), hint, list, more),
    read,
    differFrom: (seasons) => textOf(seasons) !== textOf(read()),
  };
}
