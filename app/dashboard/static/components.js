// The components that the pages share.

import { remove, resultOf } from "./api.js";
import { fill, h, latestOnly } from "./dom.js";
import { percent } from "./format.js";

export const STATUSES = {
  critical: "Critical",
  warning: "Warning",
  degraded: "Degraded",
  no_forecast: "No forecast",
  ok: "OK",
};

const HEADLINES = {
  limit_exceeded: "Limit exceeded",
  stale_load: "Readings are late",
  flatline: "Stuck meter",
  outage: "Outage",
  spike: "Spike in the readings",
  filled: "Readings were filled in",
  unsigned: "Export is read as unsigned",
  scale_change: "The readings changed scale",
  excluded: "Hours excluded",
  level_shift: "Load was switched",
  missing_weather: "No weather forecast",
  missing_driver: "A driver is lacking",
  no_temperature: "The model uses no temperature",
  bad_weather: "Faulty weather data",
  stale_weather: "Weather has stopped",
  weather_source_failed: "Weather download failed",
  history_too_coarse: "Readings are too far apart",
  short_history: "Little history",
  borrowed: "Borrowed from similar substations",
  fallback: "Fallback model in use",
  training_failed: "Training failed",
  stale_model: "The model is out of date",
  uncalibrated: "The interval is not calibrated",
  not_enough_history: "Too little history",
  stale_history: "Readings are too old",
  no_forecast: "No forecast",
  wrong_clock: "Readings from the future",
  job_failed: "A job failed",
  damaged_model: "A model is damaged",
  storage_fault: "Storage fault",
  no_worker: "No worker is running",
};

const CROSSINGS = { over_limit: "exceed its limit", under_limit: "fall below its limit" };

/** Returns the short title of an alert or a warning. */
export const headline = ({ code, severity }) =>
  code in CROSSINGS
    ? `${severity === "critical" ? "Likely to" : "May"} ${CROSSINGS[code]}`
    : (HEADLINES[code] ?? "Note");

export const badge = (status) => h(`span.badge.${status}`, STATUSES[status]);
export const empty = (...children) => h("p.empty", children);
export const loading = () => h("p.empty.loading", { role: "status" }, "Loading…");
export const notice = (kind, title, ...text) => h(`p.notice.${kind}`, title && h("strong", `${title}. `), text);
export const failure = (error) =>
  error.code === "cancelled"
    ? notice("ok", null, error.message)
    : h("p.notice.critical", { role: "alert" }, error.message);

export const card = (title, controls, ...children) =>
  h("section.card", { "aria-label": title }, h("header", h("h2", title), h("div.controls", controls)), children);

export const figure = (label, value, note) => h("div", h("dt", label), h("dd", h("b", value), h("small", note)));

/** Builds a definition list from [label, value] pairs. Pairs without a value are left out. */
export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.map(([label, value]) => value && [h("dt", label), h("dd", value)]),
  );

/** Each column is [heading, row => content, class]. The first column holds the row headings. */
export function table(columns, rows) {
  const shown = columns.filter(Boolean);
  const cells = (row) =>
    shown.map(([heading, content, kind], place) =>
      h(place ? "td" : "th", { class: kind, scope: !place && "row", "data-label": heading }, content(row)),
    );
  const headings = shown.map(([heading, , kind]) => h("th", { class: kind, scope: "col" }, heading));
  const body = rows.map((row) => h("tr", cells(row)));
  return h("div.scrolls", h("table", h("thead", h("tr", headings)), h("tbody", body)));
}

/** Builds toggle buttons from [value, label] pairs. The element's `value` is that of the pressed button. */
export function choice(label, options, value, onchange) {
  const group = h("div.choice", { role: "group", "aria-label": label });
  const buttons = options.map(([own, text]) =>
    h("button", { type: "button", onclick: () => (press(own), onchange(own)) }, text),
  );
  function press(chosen) {
    group.value = chosen;
    buttons.forEach((button, place) => button.setAttribute("aria-pressed", options[place][0] === chosen));
  }
  press(value);
  return fill(group, buttons);
}

export const field = (label, control, hint) => h("label.field", h("span", label), control, hint && h("small", hint));

/** Builds a drop-down list from [value, label] pairs or from plain values. */
export function select(name, options, chosen) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const items = pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("select", { name }, items);
}

/** Builds the area on which a file is dropped, or which is clicked to choose one. `open` receives the file. */
export function dropTarget(open, title, hint) {
  const input = h("input.unseen", { type: "file", onchange: () => (open(input.files[0]), (input.value = "")) });
  const target = h(
    "label.drop",
    {
      ondragenter: () => target.classList.add("over"),
      ondragleave: () => target.classList.remove("over"),
      ondrop: ({ dataTransfer }) => (target.classList.remove("over"), open(dataTransfer.files[0])),
    },
    input,
    title,
    h("small", hint),
  );
  return target;
}

/** A handler that ignores events while `work` is running, and shows in `outcome` what it returns or why it failed. */
export function attempt(outcome, work) {
  let busy = false;
  return async (event) => {
    event?.preventDefault();
    if (busy) return;
    const source = event?.currentTarget;
    busy = true;
    source?.setAttribute("aria-busy", true);
    try {
      fill(outcome, await work(event));
    } catch (error) {
      fill(outcome, failure(error));
    }
    busy = false;
    source?.removeAttribute("aria-busy");
  };
}

/** The buttons that turn a list's pages, if it has several. `cursors` lead from the first page to this one. */
export function pager(text, cursors, next, turnTo) {
  if (!cursors.length && !next) return null;
  return h(
    "nav.pager",
    { "aria-label": "Pages" },
    h("span", text),
    h("button", { "aria-disabled": String(!cursors.length), onclick: () => turnTo(cursors.slice(0, -1)) }, "Previous"),
    h("button", { "aria-disabled": String(!next), onclick: () => next && turnTo([...cursors, next]) }, "Next"),
  );
}

/** A button that cancels a job and then calls `done`. If that is refused, `outcome` shows why. */
export function cancelButton({ id }, outcome, done) {
  const cancel = async () => void (await remove(`jobs/${id}`), await done?.());
  return h("button", { type: "button", onclick: attempt(outcome, cancel) }, "Cancel");
}

/** A free worker takes a job within seconds, so a job that is queued for longer is waiting for one. */
const QUEUED_TOO_LONG_MS = 10_000;

/** Shows a job's progress in `element` until it ends, or the user leaves the page. */
export function following(job, element, doing) {
  const began = Date.now();
  const [bar, text, refusal] = [h("progress", { "aria-label": doing }), h("span"), h("div")];
  fill(element, h("p.progress", bar, text, cancelButton(job, refusal)), refusal);
  return resultOf(job, ({ status, progress }) => {
    const isStuck = status === "queued" && Date.now() - began > QUEUED_TOO_LONG_MS;
    if (progress) bar.value = progress;
    fill(text, isStuck ? "Waiting for a free worker…" : `${doing}… ${progress ? percent(progress) : ""}`);
    return element.isConnected;
  });
}

/** A card that fetches and draws its own content. `show(state)` redraws it, and returns whether that succeeded. */
export function panel(title, controls, draw) {
  const body = h("div", loading());
  const drawLatest = latestOnly(draw);
  let last;
  async function show(state = last) {
    last = state;
    try {
      fill(body, await drawLatest(state));
      return true;
    } catch (error) {
      fill(body, error.status === 409 ? empty(error.message) : failure(error));
      return error.status === 409;
    }
  }
  return { element: card(title, controls, body), show };
}
