// The panel that shows the week's daily peaks, and the probability that each exceeds a limit.

import { get } from "../api.js";
import { fill, h, latestOnly } from "../dom.js";
import { amount, boundsOf, chance, clockOf, number } from "../format.js";
import { choice, csvButton, headline, notice, panel, table } from "../components.js";
import { atStepOrHourly, loadName } from "../steps.js";

const USUAL_LENGTHS = [60, 30, 15];
const LIKELY = 0.5;
const POSSIBLE = 0.1;
const ABOVE_THE_CURVE =
  "A day's expected peak is higher than the top of the forecast curve, " +
  "because any of several hours may turn out high. " +
  "For the same reason, the peak within 48 hours can be higher than the peak of either day. " +
  "The first day's peak includes the hours that were already measured.";

export function peaksPanel() {
  const [lengths, outcome] = [h("div"), h("div")];
  const getLatest = latestOnly(get);
  let chosen, request;

  const made = panel("The week's peaks", [lengths, csvButton("Peaks CSV", outcome, () => request)], async (state) => {
    const { path, origin, substation, clock, load, size } = state;
    const fitting = state.steps.filter((length) => USUAL_LENGTHS.includes(length));
    const offered = [...new Set([...fitting, state.minutes])].sort((a, b) => b - a);
    const wanted = offered.includes(chosen) ? chosen : state.minutes;
    const { answer, minutes, refusal } = await atStepOrHourly(wanted, (interval_minutes) =>
      getLatest(...(request = [`${path}/peaks`, { origin, interval_minutes }])),
    );
    const options = offered.map((length) => [length, `${length} min`]);
    fill(
      lengths,
      options.length > 1 && choice("Length of a peak", options, minutes, (to) => ((chosen = to), made.show())),
    );

    const { days, upper_limit, lower_limit, energy_unit } = answer;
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
    const isHeldElsewhere = minutes !== state.minutes && (upper_limit ?? lower_limit) != null;
    return [
      outcome,
      refusal &&
        notice(
          "degraded",
          headline(refusal),
          `Too few of them are ${wanted} minutes long or less, so these peaks are hourly.`,
        ),
      table(columns, days),
      h(
        "p.note",
        isHeldElsewhere && `Alerts compare the ${loadName(state.minutes)} with the limits. `,
        ABOVE_THE_CURVE,
      ),
    ];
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
