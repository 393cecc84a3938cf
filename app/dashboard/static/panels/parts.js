// The panel that shows what calendar, weather, drivers and recent load each add to the forecast.

import { chart, timeAxis } from "../chart.js";
import { h } from "../dom.js";
import { downloads } from "../downloads.js";
import { HOUR, seconds } from "../format.js";
import { empty, panel } from "../components.js";

const EFFECTS = [
  ["temperature", "Temperature", "series-2"],
  ["sun", "Sun", "series-5"],
  ["wind", "Wind", "series-3"],
  ["recent_load", "Recent load", "series-4"],
];
const BUILT_IN = ["calendar", ...EFFECTS.map(([name]) => name)];
const DRIVER_COLOURS = ["series-6", "series-7", "series-1", "series-8"];

export function partsPanel() {
  let request;
  const files = downloads("Parts", () => request);
  return panel("What drives the forecast", files, async ({ path, hourly, clock, load, ...state }) => {
    const { points, origin, model, unit } = hourly;
    request = [`${path}/forecast`, { origin: state.origin, hours: points.length, explain: true }];
    if (points.every(({ parts }) => !parts.calendar))
      return empty(`The model ${model.name} cannot split its forecast into calendar, weather and recent load.`);
    const drivers = Object.keys(points[0].parts)
      .filter((name) => !BUILT_IN.includes(name))
      .map((name, place) => [name, name, DRIVER_COLOURS[place % DRIVER_COLOURS.length]]);
    const effects = EFFECTS.toSpliced(-1, 0, ...drivers).filter(([name]) => points.some(({ parts }) => parts[name]));
    const peak = points.reduce((most, point) => (point.load > most.load ? point : most));
    const signed = (value) => load(value).replace(/^(?=[\d.,]*[1-9])/, "+");
    const row = (label, value) => h("div", h("dt", label), h("dd", value));
    const x = timeAxis(seconds(origin), seconds(origin) + points.length * HOUR, clock);
    const lines = effects.map(([name, label, colour]) => ({
      label,
      colour,
      values: x.place(points, ({ parts }) => parts[name]),
    }));
    return [
      h(
        "dl.sum",
        row("Usual load for that hour, day and season", load(peak.parts.calendar)),
        effects.map(([name, label]) => row(label, signed(peak.parts[name]))),
        row(`Highest hour, ${clock.moment(peak.timestamp)}`, load(peak.load)),
      ),
      chart({ label: "What each part adds to the usual load", x, unit, lines, height: 180 }),
    ];
  });
}
