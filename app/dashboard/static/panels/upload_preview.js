// The panel that shows how a file would be read, as load, weather or a driver, and the options that change that.

import { pathOf, send } from "../api.js";
import { fill, h, latestOnly } from "../dom.js";
import { capital, clockOf, counted, exact } from "../format.js";
import { card, facts, failure, field, loading, notice, select, table } from "../components.js";
import { READINGS } from "../steps.js";
import { WEATHER } from "./forecast.js";
import { uploadPlot } from "./upload_plot.js";

const WORDS = {
  dmy: "Day first",
  mdy: "Month first",
  ymd: "Year first",
  point: "Decimal point",
  comma: "Decimal comma",
  start: "Start of the interval",
  end: "End of the interval",
  observed: "Observed",
  forecast: "A forecast",
  ...READINGS,
};

/** For each upload option: its label, the question to ask if the file is ambiguous, and any fixed choices. */
const OPTIONS = {
  column: ["Values in column", "Which column holds the values?"],
  unit: ["Unit in the file"],
  scale: ["Multiply by"],
  readings: ["The values are", "What are the values?", Object.keys(READINGS)],
  interval_minutes: ["Minutes per reading", "How many minutes does each reading cover?"],
  kind: ["Kind of weather", "Was this weather observed, or forecast?", ["observed", "forecast"]],
  time_column: ["Times in column", "Which column holds the times?"],
  timezone: ["Time zone of the file", "Which time zone are the times in?"],
  stamps: ["A time marks the", "Which end of its interval does a time mark?", ["start", "end"]],
  date_order: ["Date order", "Does the day or the month come first?", ["dmy", "mdy", "ymd"]],
  decimal: ["Decimal separator", "Is the decimal separator a point or a comma?", ["point", "comma"]],
  sheet: ["Sheet", "Which sheet holds the readings?"],
  where: ["Only rows with column:value", "Which rows belong to this substation?"],
  encoding: ["Encoding"],
};
const OF_THE_FILE = ["time_column", "timezone", "stamps", "date_order", "decimal", "sheet", "where", "encoding"];
const ONLY_FOR = {
  readings: ["load"],
  interval_minutes: ["load", "driver"],
  kind: ["weather"],
  unit: ["load", "weather"],
};
const REMEDIED_BY_AN_OPTION = ["unlike_history", "running_total", "negative_load", "incomplete_hours"];

/**
 * `kind` is "load", "weather" or "driver", and `resource` returns the last part of the path to send to.
 * `receipt` is that of the last dry run, if it succeeded.
 */
export function uploadPreviewPanel(substation, kind, onchange, resource = () => kind) {
  const route = () => `${pathOf(substation.id)}/${resource()}`;
  const controls = Object.entries(OPTIONS)
    .filter(([name]) => ONLY_FOR[name]?.includes(kind) ?? true)
    .map(([name, [label, , choices]]) => {
      const options = choices && [["", "Detect automatically"], ...choices.map((value) => [value, WORDS[value]])];
      return field(
        label,
        options ? select(name, options, "") : h("input", { name, placeholder: "Detect automatically" }),
        `Messages call it “${name}”.`,
      );
    });
  const form = h("form.fields", { onchange, onsubmit: (event) => event.preventDefault() }, controls);
  const [body, changes] = [h("div"), h("details", h("summary", "Change how the file is read"), form)];
  const own = () => Object.fromEntries([...new FormData(form)].filter(([, value]) => value));
  const dryRun = latestOnly((file, options) => send("POST", route(), file, { ...options, dry_run: true }));
  let sent;

  function question({ option, choices, message }) {
    const control = form.elements[option];
    const cause = message.replace(/ (Choose one|Set )[^]*/, ""); // the buttons are the remedy
    const answer = (value) => ((control.value = value), onchange());
    const label = (value) => (OPTIONS[option][2] ? WORDS[value] : value);
    const buttons = choices.map((value) => h("button", { onclick: () => answer(value) }, label(value)));
    return h("div.question", h("h3", OPTIONS[option][1]), h("p.note", cause), h("div.controls", buttons));
  }

  const panel = {
    kind,
    receipt: null,
    element: card(`How the ${kind} is read`, null, body, changes),
    reset: () => (form.reset(), (panel.receipt = null)),
    sharedOptions: () => Object.fromEntries(Object.entries(own()).filter(([name]) => OF_THE_FILE.includes(name))),
    store: () => send("POST", route(), ...sent),
    async read(file, inherited = {}) {
      [sent, panel.receipt] = [[file, { ...inherited, ...own() }], null];
      if (!body.contains(document.activeElement)) fill(body, loading());
      try {
        panel.receipt = await dryRun(...sent);
        fill(body, described(panel.receipt, substation));
        changes.open ||= panel.receipt.warnings.some(({ code }) => REMEDIED_BY_AN_OPTION.includes(code));
      } catch (error) {
        fill(body, error.option ? question(error) : failure(error));
      }
    },
  };
  return panel;
}

function described({ found, start, end, warnings, preview, plot, read_as: read }, { timezone, unit }) {
  const clock = clockOf(timezone);
  const names = preview[0]?.value == null ? Object.keys(read.units) : ["value"];
  const titled = (name) => WEATHER[name] ?? (name === "load" ? ["Load", unit] : ["Value"]);
  const source = (name) =>
    [read.columns[name] && `“${read.columns[name]}”`, read.units[name] && `in ${read.units[name]}`]
      .filter(Boolean)
      .join(", ");
  const times = [read.time_columns.map((name) => `“${name}”`).join(" and "), WORDS[read.date_order]?.toLowerCase()];
  const areMoments = read.readings && read.readings !== "means";
  const summary = facts([
    [
      "Found",
      counted(found, "reading") + (found && !areMoments ? `, each ${counted(read.interval_minutes, "minute")}` : ""),
    ],
    ["The values are", areMoments && READINGS[read.readings]],
    ["Period", start && `${clock.date(start)}, ${clock.time(start)} to ${clock.date(end)}, ${clock.time(end)}`],
    ...names.map((name) => [titled(name)[0], source(name)]),
    ["Times", times.filter(Boolean).join(", ")],
    ["Time zone", read.timezone ?? "Given in each timestamp"],
    ["A time marks", read.stamps && !areMoments && `The ${read.stamps} of its interval`],
    ["Kind", read.kind && capital(read.kind)],
    [
      "File",
      [
        read.format.toUpperCase(),
        read.sheet && `sheet “${read.sheet}”`,
        read.encoding,
        WORDS[read.decimal]?.toLowerCase(),
      ]
        .filter(Boolean)
        .join(", "),
    ],
    ["Other columns", read.ignored_columns.join(", ")],
  ]);
  const columns = [
    ["Start, in local time", ({ timestamp }) => `${clock.date(timestamp)}, ${clock.time(timestamp)}`],
    ...names.map((name) => [titled(name).join(", "), (row) => row[name] != null && exact(row[name]), "number"]),
  ];
  const doubts = warnings.filter(({ code }) => code !== "weather_not_stored");
  const notices = doubts.map(({ message }) => notice("warning", null, clock.within(message)));
  return [
    h("div.checked", notices.length > 0 && h("div.notices", notices), plot && uploadPlot(plot, clock, titled)),
    h("div.pair", summary, found > 0 && table(columns, preview.slice(0, 5))),
  ];
}
