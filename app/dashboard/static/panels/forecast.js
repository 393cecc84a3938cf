// The panel that shows recent load, the forecast with its prediction interval, and the weather.

import { get } from "../api.js";
import { chart, hourAxis } from "../chart.js";
import { fill, h } from "../dom.js";
import { DAY, HOUR, boundsOf, exact, iso, seconds } from "../format.js";
import { choice, csvButton, panel } from "../components.js";

export const WEATHER = {
  temperature: ["Temperature", "°C"],
  irradiance: ["Sun", "W/m²"],
  wind_speed: ["Wind", "m/s"],
  humidity: ["Humidity", "%"],
  dew_point: ["Dew point", "°C"],
  pressure: ["Pressure", "hPa"],
  precipitation: ["Rain", "mm"],
};

export function forecastPanel() {
  const span = choice(
    "Span",
    [
      [24, "1 day"],
      [48, "2 days"],
      [168, "7 days"],
    ],
    48,
    () => made.show(),
  );
  const outcome = h("div");
  const chosen = { variable: null };
  let shown;
  const controls = [
    span,
    csvButton("Forecast CSV", outcome, () => [`${shown.path}/forecast`, { origin: shown.origin, hours: span.value }]),
    csvButton("Load CSV", outcome, () => [`${shown.path}/load`]),
  ];

  const made = panel("Load and forecast", controls, async (state) => {
    const { path, origin, clock, substation } = (shown = state);
    const hours = span.value;
    const forecast = hours > 48 ? await get(`${path}/forecast`, { origin, hours }) : state.forecast;
    const from = seconds(forecast.origin);
    const silence = Math.max(0, Math.floor((from - seconds(substation.load_end)) / HOUR)) * HOUR;
    const [start, end] = [from - Math.max(hours * HOUR, silence + DAY), from + hours * HOUR];
    const [load, weather] = await Promise.all([
      get(`${path}/load`, { start: iso(start), end: iso(from) }),
      get(`${path}/weather`, { start: iso(start), end: iso(end) }),
    ]);
    const x = hourAxis(start, end, clock);
    const mark = { value: from, label: origin === "now" ? "Now" : "End of readings" };
    return [
      outcome,
      loadChart(x, load.readings, forecast.points, substation, { origin: mark, height: 340 }),
      weatherChart(x, weather.readings, { ...mark, label: "" }, chosen),
      substation.weather_source && h("p.note", "Weather data by Open-Meteo.com, CC BY 4.0."),
    ];
  });
  return made;
}

export function loadChart(x, readings, points, substation, more) {
  const [{ unit }, { lower, upper }] = [substation, boundsOf(substation)];
  const flagged = readings.filter(({ flag }) => flag);
  const flags = [...new Set(flagged.map(({ flag }) => flag))];
  const level = (name, value) =>
    value != null && { label: `${name} ${exact(value)} ${unit}`, value, colour: "critical" };
  const ignored = (kind) => ({
    label: `Ignored: ${kind}`,
    values: x.place(flagged, ({ flag, load }) => (flag === kind ? load : null)),
    colour: "warning",
    dots: true,
  });
  return chart({
    label: "Measured and forecast load",
    x,
    unit,
    lines: [
      { label: "Measured", values: x.place(readings, ({ flag, load }) => (flag ? null : load)), colour: "text" },
      { label: "Forecast", values: x.place(points, ({ load }) => load), colour: "accent" },
      ...flags.map(ignored),
    ],
    band: {
      label: "95% interval",
      lower: x.place(points, ({ lower }) => lower),
      upper: x.place(points, ({ upper }) => upper),
      colour: "accent",
    },
    levels: [level("Limit", upper), level("Lower limit", lower)].filter(Boolean),
    spans: flagged.map(({ timestamp }) => ({
      start: seconds(timestamp) - HOUR / 2,
      end: seconds(timestamp) + HOUR / 2,
    })),
    ...more,
  });
}

/** `chosen` remembers the variable from one drawing to the next. */
function weatherChart(x, readings, origin, chosen) {
  const variables = Object.keys(WEATHER).filter((name) => readings.some((reading) => reading[name] != null));
  if (!variables.length)
    return h("p.note", "No weather is stored for these hours. Adding temperature improves most forecasts.");
  const area = h("div");

  function draw(variable) {
    const [label, unit] = WEATHER[(chosen.variable = variable)];
    const of = (kind) => x.place(readings, (reading) => (reading.kind === kind ? reading[variable] : null));
    const lines = [
      { label: "Observed", values: of("observed"), colour: "series-2" },
      { label: "Weather forecast", values: of("forecast"), colour: "series-2", dash: true },
    ].filter(({ values }) => values.some((value) => value != null));
    fill(area, chart({ label, x, unit, lines, origin, height: 140 }));
  }

  draw(variables.includes(chosen.variable) ? chosen.variable : variables[0]);
  const options = variables.map((name) => [name, WEATHER[name][0]]);
  return [h("header.within", h("h3", "Weather"), choice("Weather", options, chosen.variable, draw)), area];
}
