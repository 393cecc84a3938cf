// The panel that shows the week's daily peaks, and the probability that each exceeds a limit.

import { get } from "../api.js";
import { fill, h } from "../dom.js";
import { HOUR, amount, boundsOf, chance, clockOf, iso, number, seconds } from "../format.js";
import { choice, csvButton, panel, table } from "../components.js";

const LIKELY = 0.5;
const POSSIBLE = 0.1;
const ABOVE_THE_CURVE =
  "A day's expected peak is higher than the top of the forecast curve, " +
  "because any of several hours may turn out high. " +
  "For the same reason, the peak within 48 hours can be higher than the peak of either day. " +
  "The first day's peak includes the hours that were already measured.";

export function peaksPanel() {
  const [lengths, outcome] = [h("div"), h("div")];
  let minutes = 60;
  let request;

  const made = panel("The week's peaks", [lengths, csvButton("Peaks CSV", outcome, () => request)], async (state) => {
    const { path, origin, substation, clock, load, size } = state;
    request = [`${path}/peaks`, { origin, interval_minutes: minutes }];
    const lastHour = { raw: true, start: iso(seconds(substation.load_end) - HOUR), limit: 1 };
    const [reading] = (await get(`${path}/load`, lastHour)).readings;
    const fitting = [60, 30, 15].filter((length) => length % reading.interval_minutes === 0);
    const options = fitting.map((length) => [length, `${length} min`]);
    fill(
      lengths,
      fitting.length > 1 && choice("Length of a peak", options, minutes, (to) => ((minutes = to), made.show())),
    );

    const { days, upper_limit, lower_limit, energy_unit } = await get(...request);
    const most = Math.max(...days.map(({ energy }) => Math.abs(energy)));
    const columns = [
      ["Day", (day) => clockOf("UTC").day(day.date)],
      ["Peak", (day) => h("b", load(day.peak)), "number"],
      [
        "95% interval",
        ({ lower, upper }) =>
          lower === upper ? h("span.note", "past") : `${number(lower, size)} to ${number(upper, size)}`,
        "number",
      ],
      upper_limit != null && ["Over the limit", (day) => odds(day.probability_over_limit), "number"],
      [upper_limit == null ? "Range" : "Against the limit", rangeAmong(days, boundsOf(substation).upper), "range"],
      ["Likely time", (day) => clock.time(day.timestamp), "number"],
      lower_limit != null && ["Trough", (day) => load(day.trough), "number"],
      lower_limit != null && ["Under the limit", (day) => odds(day.probability_under_limit), "number"],
      ["Energy", (day) => amount(day.energy, energy_unit, most), "number"],
    ];
    return [outcome, table(columns, days), h("p.note", ABOVE_THE_CURVE)];
  });
  return made;
}

function odds(probability) {
  const kind = probability >= LIKELY ? ".badge.critical" : probability >= POSSIBLE ? ".badge.warning" : ".note";
  return h(`span${kind}`, chance(probability));
}

function rangeAmong(days, limit) {
  const ends = [...days.flatMap(({ lower, upper }) => [lower, upper]), ...(limit == null ? [] : [limit])];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const share = (width) => `${(100 * width) / (high - low || 1)}%`;
  return ({ lower, upper, peak }) =>
    h(
      "div.track",
      { "aria-hidden": "true" },
      h("i.span", { style: { left: share(lower - low), width: share(upper - lower) } }),
      limit != null && h("i.limit", { style: { left: share(limit - low) } }),
      h("i.point", { style: { left: share(peak - low) } }),
    );
}
