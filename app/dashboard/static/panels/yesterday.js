// The panel that compares the forecast of a day ago with the measured load.

import { get, send } from "../api.js";
import { timeAxis } from "../chart.js";
import { h } from "../dom.js";
import { downloads } from "../downloads.js";
import { DAY, HOUR, MINUTE, amount, counted, iso, seconds } from "../format.js";
import { attempt, empty, figure, following, panel } from "../components.js";
import { HOURLY, atStepOrHourly } from "../steps.js";
import { loadChart } from "./forecast.js";

/** As in the accuracy scores, a forecast counts as it stood this far into its first interval, or as first issued. */
const SETTLING = 1 / 4;

export function yesterdayPanel() {
  let request;
  return panel(
    "Yesterday's forecast",
    downloads("Issued forecasts", () => request),
    async (state) => {
      const end = seconds(state.hourly.origin);
      const [hourly, fine] = await Promise.all([
        firstIssued(state, end, HOURLY),
        state.minutes !== HOURLY && firstIssued(state, end, state.minutes),
      ]);
      // Just after the step was set, only the hourly forecasts go back a day.
      const issued = fine && !(hourly && seconds(hourly.origin) + HOUR <= seconds(fine.origin)) ? fine : hourly;
      request = [`${state.path}/forecasts`, { start: iso(end - DAY), interval_minutes: issued?.interval_minutes }];
      if (issued)
        return compared(state, issued, `This forecast was issued on ${state.clock.moment(issued.issued_at)}.`);

      const outcome = h("div");
      async function replay() {
        const origin = iso(end - DAY);
        if (!(await following(await send("POST", `${state.path}/trainings`, { until: origin }), outcome, "Training")))
          return;
        const { answer: forecast } = await atStepOrHourly(state.minutes, (interval_minutes) =>
          get(`${state.path}/forecast`, { origin, interval_minutes }),
        );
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
    },
  );
}

/** Returns the first forecast at that step that was issued in the day before `end`, if there is one. */
async function firstIssued({ path, substation }, end, interval_minutes) {
  const query = { start: iso(end - DAY), end: iso(end), interval_minutes, limit: 20 };
  const comparable = (await get(`${path}/forecasts`, query)).forecasts.filter(({ unit }) => unit === substation.unit);
  const inTime = ({ origin, issued_at }) => seconds(issued_at) < seconds(origin) + SETTLING * interval_minutes * MINUTE;
  return comparable.findLast((each) => each.origin === comparable[0].origin && inTime(each)) ?? comparable[0];
}

async function compared({ path, substation, clock, size }, { origin, points, interval_minutes }, caption) {
  const start = seconds(origin);
  const { readings } = await get(`${path}/load`, { start: origin, end: iso(start + DAY), interval_minutes });
  const measured = new Map(readings.filter(({ flag }) => !flag).map(({ timestamp, load }) => [timestamp, load]));
  const pairs = points
    .filter(({ timestamp }) => measured.has(timestamp))
    .map((each) => [each, measured.get(each.timestamp)]);
  const isHourly = interval_minutes === HOURLY;
  const held = pairs.filter(([{ lower, upper }, actual]) => lower <= actual && actual <= upper).length;
  const error = pairs.reduce((sum, [{ load }, actual]) => sum + Math.abs(actual - load), 0) / pairs.length;
  return [
    pairs.length > 0 &&
      h(
        "dl.figures",
        figure("Mean error", amount(error, substation.unit, size / 10)),
        figure(
          "Within the interval",
          `${held} of ${counted(pairs.length, isHourly ? "hour" : "value")}`,
          !isHourly && `each of ${interval_minutes} minutes`,
        ),
      ),
    loadChart(timeAxis(start, start + DAY, clock, interval_minutes), readings, points, substation, { height: 260 }),
    h("p.note", caption),
  ];
}
