// The panel that shows the week's daily peaks, and the probability that each exceeds a limit.

import { get } from "../api.js";
import { fill, h, latestOnly } from "../dom.js";
import { downloads } from "../downloads.js";
import { amount, boundsOf, chance, clockOf, number } from "../format.js";
import { choice, headline, notice, panel, table } from "../components.js";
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
  const lengths = h("div");
  const getLatest = latestOnly(get);
  let chosen, request;

  const made = panel("The week's peaks", [lengths, downloads("Peaks", () => request)], async (state) => {
    const { path, origin, clock, load, size } = state;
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

    const { days, limit_tolerance, energy_unit } = answer;
    const [hasUpper, hasLower] = ["upper_limit", "lower_limit"].map((name) => days.some((day) => day[name] != null));
    const limitOn = (day) => boundsOf({ ...day, limit_tolerance }).upper;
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
      new Set(days.map(limitOn)).size > 1 && ["Limit", (day) => load(limitOn(day)), "number"],
      hasUpper && ["Over the limit", (day) => odds(day.probability_over_limit), "number"],
      [hasUpper ? "Against the limit" : "Range", rangeAmong(days, limitOn), "range"],
      ["Likely time", (day) => clock.time(day.timestamp), "number"],
      hasLower && ["Trough", (day) => load(day.trough), "number"],
      hasLower && ["Under the limit", (day) => odds(day.probability_under_limit), "number"],
      ["Energy", (day) => amount(day.energy, energy_unit, most), "number"],
    ];
    const isHeldElsewhere = minutes !== state.minutes && (hasUpper || hasLower);
    return [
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
  if (probability == null) return h("span.note", "no limit");
  const kind = probability >= LIKELY ? ".badge.critical" : probability >= POSSIBLE ? ".badge.warning" : ".note";
  return h(`span${kind}`, chance(probability));
}

function rangeAmong(days, limitOn) {
  const ends = days.flatMap((day) => [day.lower, day.upper, limitOn(day) ?? day.upper]);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const share = (width) => `${(100 * width) / (high - low || 1)}%`;
  return ({ lower, upper, peak, ...day }) =>
    h(
      "div.track",
      { "aria-hidden": "true" },
      h("i.span", { style: { left: share(lower - low), width: share(upper - lower) } }),
      limitOn(day) != null && h("i.limit", { style: { left: share(limitOn(day) - low) } }),
      h("i.point", { style: { left: share(peak - low) } }),
    );
}
