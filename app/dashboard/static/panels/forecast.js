// The panel that shows recent load, the forecast with its prediction interval, and the weather.

import { get } from "../api.js";
import { chart, timeAxis } from "../chart.js";
import { fill, h, latestOnly } from "../dom.js";
import { downloads } from "../downloads.js";
import { DAY, HOUR, MINUTE, boundsAt, clockOf, exact, iso, seconds } from "../format.js";
import { choice, headline, notice, panel } from "../components.js";
import { HOURLY, atStepOrHourly, stepOptions } from "../steps.js";
import { credit } from "./credit.js";
import { whatIfControl, whatIfLine, whatIfNote } from "./what_if.js";

export const WEATHER = {
  temperature: ["Temperature", "°C"],
  irradiance: ["Sun", "W/m²"],
  wind_speed: ["Wind", "m/s"],
  humidity: ["Humidity", "%"],
  dew_point: ["Dew point", "°C"],
  pressure: ["Pressure", "hPa"],
  precipitation: ["Rain", "mm"],
};

/** The legend's words for the flags whose names do not speak for themselves. */
const FLAG_LABELS = {
  filled: "Ignored: filled in",
  unsigned: "Ignored: unsigned export",
  scale_change: "Wrong scale or sign",
};

/** The chart shows as much of the past as of the future, up to this. */
const LONGEST_PAST = 7 * DAY;

export function forecastPanel() {
  const span = choice(
    "Span",
    [
      [24, "1 day"],
      [48, "2 days"],
      [168, "7 days"],
      [336, "14 days"],
    ],
    48,
    () => made.show(),
  );
  const switcher = h("div");
  const chosen = { variable: null, minutes: null };
  let shown;
  const download = (route, query) => [`${shown.path}/${route}`, { interval_minutes: shown.minutes, ...query }];
  const offset = whatIfControl(() => made.show());
  const controls = [offset.element, span, switcher];
  const asked = () => ({ origin: shown.origin, hours: span.value, temperature_offset: offset.degrees() || null });
  const files = h(
    "div.controls.files",
    downloads("Forecast", () => download("forecast", asked()), { named: true }),
    downloads("Load", () => download("load"), { named: true }),
    downloads("Weather", () => [`${shown.path}/weather`], { named: true }),
  );
  const switchTo = (minutes) => ((chosen.minutes = minutes), made.show());
  const fetchLatest = latestOnly(seriesOf);

  const made = panel("Load and forecast", controls, async (state) => {
    const { origin, clock, substation } = state;
    shown ??= state;
    const options = stepOptions([HOURLY, state.minutes, state.steps.at(-1)]);
    const wanted = options.some(([step]) => step === chosen.minutes) ? chosen.minutes : state.minutes;
    const fetchAt = (step) => fetchLatest(state, span.value, step, offset.degrees());
    const { answer, minutes, refusal } = await atStepOrHourly(wanted, fetchAt);
    shown = { ...state, minutes };
    switcher.hidden = options.length < 2;
    fill(switcher, !switcher.hidden && choice("Step", options, minutes, switchTo));

    const { start, end, forecast, whatIf, load, weather } = answer;
    const x = timeAxis(start, end, clock, minutes);
    const hours = { ...timeAxis(start, end, clock), range: [start, x.values.at(-1)] };
    const mark = { value: seconds(forecast.origin), label: origin === "now" ? "Now" : "End of readings" };
    // The page's own notices cover two days, and the weather forecast may end after those.
    const lackOfWeather = ({ warnings }) => warnings.find(({ code }) => code === "missing_weather");
    const lack = !lackOfWeather(state.forecast) && lackOfWeather(forecast);
    return [
      refusal &&
        notice(
          "degraded",
          headline(refusal),
          `Too few of them are ${wanted} minutes long or less, so the chart is hourly.`,
        ),
      loadChart(x, load.readings, forecast.points, substation, { origin: mark, height: 340 }, whatIfLine(x, whatIf)),
      whatIf && whatIfNote(whatIf, forecast, state),
      substation.members.length === 0 && weatherChart(hours, weather.readings, { ...mark, label: "" }, chosen),
      lack && h("p.note", clock.within(lack.message)),
      credit(weather),
      files,
    ];
  });
  return made;
}

/** Fetches what the chart draws. Its `start` is a whole hour, since the weather is hourly. */
async function seriesOf(state, hours, interval_minutes, temperature_offset) {
  const { path, origin, substation, hourly } = state;
  const known = hours <= 48 && [state.forecast, hourly].find((each) => each.interval_minutes === interval_minutes);
  const forecast = known || (await get(`${path}/forecast`, { origin, hours, interval_minutes }));
  const hour = seconds(hourly.origin);
  const silence = Math.max(0, Math.floor((hour - seconds(substation.load_end)) / HOUR)) * HOUR;
  const start = hour - Math.max(Math.min(hours * HOUR, LONGEST_PAST), silence + DAY);
  const end = seconds(forecast.origin) + hours * HOUR;
  const [load, weather, whatIf] = await Promise.all([
    get(`${path}/load`, { start: iso(start), end: forecast.origin, interval_minutes }),
    get(`${path}/weather`, { start: iso(start), end: iso(end) }),
    temperature_offset ? get(`${path}/forecast`, { origin, hours, interval_minutes, temperature_offset }) : null,
  ]);
  return { start, end, forecast, whatIf, load, weather };
}

export function loadChart(x, readings, points, substation, more, moreLines = []) {
  const { unit } = substation;
  const flagged = readings.filter(({ flag }) => flag);
  const flags = [...new Set(flagged.map(({ flag }) => flag))];
  const ignored = (kind) => ({
    label: FLAG_LABELS[kind] ?? `Ignored: ${kind}`,
    values: x.place(flagged, ({ flag, load }) => (flag === kind ? load : null)),
    colour: "warning",
    dots: true,
    ignored: true,
  });
  return chart({
    label: "Measured and forecast load",
    x,
    unit,
    lines: [
      { label: "Measured", values: x.place(readings, ({ flag, load }) => (flag ? null : load)), colour: "text" },
      { label: "Forecast", values: x.place(points, ({ load }) => load), colour: "accent" },
      ...moreLines,
      ...flags.map(ignored),
    ],
    band: {
      label: "95% interval",
      lower: x.place(points, ({ lower }) => lower),
      upper: x.place(points, ({ upper }) => upper),
      colour: "accent",
    },
    levels: [...limitLines(x, substation, "upper", "Limit"), ...limitLines(x, substation, "lower", "Lower limit")],
    spans: spansOf(flagged),
    ...more,
  });
}

/** Returns a line for one side's limit, or two if the season changes. A chart is shorter than any month. */
function limitLines({ values: times }, substation, side, name) {
  const limitAt = (time) => boundsAt(substation, time)[side];
  const [first, last] = [limitAt(times[0]), limitAt(times.at(-1))];
  const turn = first === last ? undefined : times.find((time) => limitAt(time) === last);
  const day = turn && clockOf(substation.timezone).day(turn);
  const line = (value, when, span) =>
    value != null && { label: `${name} ${exact(value)} ${substation.unit}${when}`, value, colour: "critical", ...span };
  const lines = turn
    ? [line(first, ` before ${day}`, { to: turn }), line(last, ` from ${day}`, { from: turn })]
    : [line(first, "")];
  return lines.filter(Boolean);
}

/** Joins adjacent readings into spans. A reading is drawn at its start, so its span is centred there. */
function spansOf(readings) {
  const spans = [];
  for (const { timestamp, interval_minutes } of readings) {
    const [time, half] = [seconds(timestamp), (interval_minutes * MINUTE) / 2];
    if (spans.at(-1)?.end === time - half) spans.at(-1).end = time + half;
    else spans.push({ start: time - half, end: time + half });
  }
  return spans;
}

/** `chosen` remembers the variable from one drawing to the next. */
function weatherChart(x, readings, origin, chosen) {
  const variables = Object.keys(WEATHER).filter((name) => readings.some((reading) => reading[name] != null));
  if (!variables.length)
    return h("p.note", "No weather is stored for these hours. Adding temperature improves most forecasts.");
  const area = h("div");
  const past = readings.every(({ source }) => source === "upload") ? "Observed" : "Past weather";

  function draw(variable) {
    const [label, unit] = WEATHER[(chosen.variable = variable)];
    const of = (kind) => x.place(readings, (reading) => (reading.kind === kind ? reading[variable] : null));
    const lines = [
      { label: past, values: of("observed"), colour: "series-2" },
      { label: "Weather forecast", values: of("forecast"), colour: "series-2", dash: true },
    ].filter(({ values }) => values.some((value) => value != null));
    fill(area, chart({ label, x, unit, lines, origin, height: 140 }));
  }

  draw(variables.includes(chosen.variable) ? chosen.variable : variables[0]);
  const options = variables.map((name) => [name, WEATHER[name][0]]);
  return [h("header.within", h("h3", "Weather"), choice("Weather", options, chosen.variable, draw)), area];
}
