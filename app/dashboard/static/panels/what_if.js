// The control that asks what colder or warmer weather would do, and what the forecast's chart shows of the answer.

import { h } from "../dom.js";
import { headline, notice, select } from "../components.js";

const OFFSETS = [-15, -10, -5, -2, 0, 2, 5, 10, 15];

const inWords = (degrees) => `${Math.abs(degrees)} °C ${degrees < 0 ? "colder" : "warmer"}`;
const lackOfEffect = ({ warnings }) => warnings.find(({ code }) => code === "no_temperature");

export function whatIfControl(onchange) {
  const options = OFFSETS.map((degrees) => [String(degrees), degrees ? inWords(degrees) : "As expected"]);
  const list = Object.assign(select("temperature_offset", options, "0"), { onchange });
  return { element: h("label.what-if", "What if", list), degrees: () => Number(list.value) };
}

/** Returns the lines to add to the chart: one, or none if there is no what-if to draw. */
export function whatIfLine(x, whatIf) {
  if (!whatIf || lackOfEffect(whatIf)) return [];
  const values = x.place(whatIf.points, ({ load }) => load);
  return [{ label: `If ${inWords(whatIf.temperature_offset)}`, values, colour: "series-6", dash: true }];
}

export function whatIfNote(whatIf, forecast, { load, clock }) {
  const lack = lackOfEffect(whatIf);
  if (lack) return notice("degraded", headline(lack), lack.message);
  const highest = ({ points }) => points.reduce((most, point) => (point.load > most.load ? point : most));
  const [supposed, real] = [highest(whatIf), highest(forecast)];
  return h(
    "p.note",
    `If it is ${inWords(whatIf.temperature_offset)}, the highest load is ${load(supposed.load)} `,
    `(${clock.moment(supposed.timestamp)}), instead of ${load(real.load)}. This is a what-if, and raises no alert.`,
  );
}
