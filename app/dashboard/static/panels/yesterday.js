// The panel that compares the forecast of a day ago with the measured load.

import { get, send } from "../api.js";
import { hourAxis } from "../chart.js";
import { h } from "../dom.js";
import { DAY, amount, counted, iso, seconds } from "../format.js";
import { attempt, empty, figure, following, panel } from "../components.js";
import { loadChart } from "./forecast.js";

/** As in the accuracy scores, a forecast counts as it stood 15 minutes into its hour, or else as first issued. */
const SETTLING_SECONDS = 15 * 60;

export function yesterdayPanel() {
  return panel("Yesterday's forecast", null, async (state) => {
    const end = seconds(state.forecast.origin);
    const { forecasts } = await get(`${state.path}/forecasts`, { start: iso(end - DAY), end: iso(end), limit: 20 });
    const comparable = forecasts.filter(({ unit }) => unit === state.substation.unit);
    const inTime = ({ origin, issued_at }) => seconds(issued_at) < seconds(origin) + SETTLING_SECONDS;
    const issued = comparable.findLast((each) => each.origin === comparable[0].origin && inTime(each)) ?? comparable[0];
    if (issued) return compared(state, issued, `This forecast was issued on ${state.clock.moment(issued.issued_at)}.`);

    const outcome = h("div");
    async function replay() {
      const origin = iso(end - DAY);
      if (!(await following(await send("POST", `${state.path}/trainings`, { until: origin }), outcome, "Training")))
        return;
      const forecast = await get(`${state.path}/forecast`, { origin });
      offer.remove();
      const flattered = forecast.points.some(({ weather }) => weather === "observed")
        ? ", using the observed weather"
        : "";
      return compared(state, forecast, `This forecast was replayed from ${state.clock.moment(origin)}${flattered}.`);
    }
    const button = h("button", { onclick: attempt(outcome, replay) }, "Replay the last day");
    const offer = empty(
      "No forecast was issued a day ago. A replay shows what the model would have forecast then.",
      h("br"),
      button,
    );
    return [offer, outcome];
  });
}

async function compared({ path, substation, clock, size }, { origin, points }, caption) {
  const start = seconds(origin);
  const { readings } = await get(`${path}/load`, { start: origin, end: iso(start + DAY) });
  const measured = new Map(readings.filter(({ flag }) => !flag).map(({ timestamp, load }) => [timestamp, load]));
  const pairs = points
    .filter(({ timestamp }) => measured.has(timestamp))
    .map((each) => [each, measured.get(each.timestamp)]);
  const held = pairs.filter(([{ lower, upper }, actual]) => lower <= actual && actual <= upper).length;
  const error = pairs.reduce((sum, [{ load }, actual]) => sum + Math.abs(actual - load), 0) / pairs.length;
  return [
    pairs.length > 0 &&
      h(
        "dl.figures",
        figure("Mean error", amount(error, substation.unit, size / 10)),
        figure("Within the interval", `${held} of ${counted(pairs.length, "hour")}`),
      ),
    loadChart(hourAxis(start, start + DAY, clock), readings, points, substation, { height: 260 }),
    h("p.note", caption),
  ];
}
