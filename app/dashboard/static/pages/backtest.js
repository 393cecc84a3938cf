// The tab that compares models by backtesting them on a substation's own history.

import { get, pathOf, send } from "../api.js";
import { chart } from "../chart.js";
import { fill, h } from "../dom.js";
import { downloads } from "../downloads.js";
import { DAY, amount, clockOf, counted, iso, percent, seconds } from "../format.js";
import { leadAxis } from "../panels/accuracy.js";
import { attempt, card, empty, field, following, select, table } from "../components.js";
import { HOURLY, loadName, stepOptions, stepsOf } from "../steps.js";

/** The style sheet has this many colours for series. */
const MOST_LINES = 8;
/** The default test period leaves this many days of history for gp's first training. */
const TRAINING_DAYS = 15;
const WEATHER = {
  observed: "The models were given the observed weather. Expect larger errors with real weather forecasts.",
  forecast: "The models were given the weather forecasts known at the time.",
  typical: "No weather is stored for these hours, so the models were given typical weather.",
  mixed: "The models were given forecast, observed or typical weather, depending on what each hour had.",
  none: "No model used weather.",
};

export async function backtestTab(substation) {
  const { id, load_start, load_end } = substation;
  if (!load_end) {
    const link = h("a", { href: `#/substations/${id}/data` }, "Add data");
    return { element: h("div.card", empty("A backtest needs load history, and this substation has none yet. ", link)) };
  }
  const [{ models }, { jobs }, steps] = await Promise.all([
    get("models"),
    get("jobs", { substation_id: id, kind: "backtest", limit: 1 }),
    stepsOf(substation),
  ]);
  const spare = (seconds(load_end) - seconds(load_start)) / DAY - TRAINING_DAYS;
  const spans = [3, 7, 14, 28, 56].map((days) => [days, `The last ${days} days`]);
  const target = select(
    "target",
    [
      ["load", "Load"],
      ["peak", "Daily peaks"],
    ],
    "load",
  );
  const span = select("days", spans, [14, 7].find((days) => days <= spare) ?? 3);
  const step = select("interval_minutes", stepOptions(steps), substation.forecast_interval_minutes);
  const updating = select("updating", []);
  const [kinds, outcome] = [h("div.kinds"), h("div", { "aria-live": "polite" })];

  function listKinds() {
    const own = target.value === "load" ? substation.model : substation.peak_model;
    const box = ({ name, description }) => {
      const input = h("input", { type: "checkbox", value: name, checked: name === own || name === "seasonal-naive" });
      return h("label.check", input, h("span", h("b", name), h("small", description)));
    };
    fill(kinds, models.filter(({ targets }) => targets.includes(target.value)).map(box));
  }

  function listPaces() {
    const [isLoad, isFine] = [target.value === "load", Number(step.value) !== HOURLY];
    const paces = [
      ...(isLoad && isFine ? [["interval", `Every ${step.value} minutes`]] : []),
      ["hourly", "Every hour"],
      ["daily", "Every midnight"],
    ];
    fill(
      updating,
      paces.map(([value, text]) => h("option", { value }, text)),
    );
    updating.value = isLoad ? paces[0][0] : "daily";
  }

  async function follow(job) {
    const result = await following(job, outcome, "Running the backtest");
    return result && report(result, substation, job);
  }

  async function run() {
    const chosen = [...kinds.querySelectorAll(":checked")].map(({ value }) => value);
    if (!chosen.length) throw new Error("Choose at least one model.");
    const start = iso(seconds(load_end) - span.value * DAY);
    const request = {
      models: chosen,
      target: target.value,
      interval_minutes: Number(step.value),
      updating: updating.value,
      start,
    };
    const job = await send("POST", `${pathOf(id)}/backtests`, request).catch((error) => {
      throw Object.assign(error, { message: clockOf(substation.timezone).within(error.message) });
    });
    setTimeout(() => outcome.scrollIntoView({ block: "nearest" }));
    return follow(job);
  }

  target.addEventListener("change", listKinds);
  [target, step].forEach((each) => each.addEventListener("change", listPaces));
  listKinds();
  listPaces();
  const form = h(
    "form.stack",
    { onsubmit: attempt(outcome, run) },
    h(
      "p.note",
      "A backtest forecasts past days as the service would have, without seeing any later load. " +
        "It then compares the forecasts with the measured load.",
    ),
    h(
      "div.fields",
      field("What to forecast", target),
      steps.length > 1 && field("Step", step),
      field("Test period", span),
      field("Make a new forecast", updating),
    ),
    h("fieldset", h("legend", "Models"), kinds),
    h("div", h("button.primary", "Run backtest")),
  );
  if (jobs.length) setTimeout(attempt(outcome, () => follow(jobs[0]))); // once the tab is on the page
  return { element: h("div.stack", outcome, card("Backtest", null, form)) };
}

function report({ scores, target, unit, start, end, origins, weather, level, interval_minutes }, { timezone }, job) {
  const clock = clockOf(timezone);
  const ranked = scores.filter(({ count }) => count).sort((a, b) => a.mae - b.mae);
  if (!ranked.length)
    return card("Result", null, empty("No forecast in this period could be scored. Try a longer test period."));
  const [best] = ranked;
  const minutes = target === "load" ? (best.by_lead[0].lead_minutes ?? HOURLY) : interval_minutes;
  const [subject, ahead, first] =
    target === "load"
      ? [loadName(minutes), "hours", minutes === HOURLY ? "Next-hour error" : `Error in the next ${minutes} min`]
      : [`daily peaks of ${loadName(minutes)}`, "days", "Same-day error"];
  const leadOf = (at) => at.lead_days ?? at.lead_minutes ?? at.lead_hours;
  const error = (value) => amount(value, unit, best.mae);
  const name = (each) => each.model + (Object.keys(each.options).length ? ` ${JSON.stringify(each.options)}` : "");
  const fellBack = ({ fallbacks }) =>
    fallbacks > 0 && h("small", `used the fallback model ${counted(fallbacks, "time")}`);
  const columns = [
    [
      "Model",
      (each) => [name(each), " ", each === best && ranked.length > 1 && h("span.badge.ok", "Best"), fellBack(each)],
    ],
    ["Mean error", (each) => h("b", error(each.mae)), "number"],
    [first, (each) => error(each.by_lead[0].mae), "number"],
    best.mape != null && ["Percentage error", (each) => percent(each.mape / 100, 2), "number"],
    [`Within the ${percent(level)} interval`, (each) => percent(each.coverage, 1), "number"],
    ["Training time", (each) => `${each.training_seconds.toFixed(1)} s`, "number"],
  ];
  const lines = ranked.slice(0, MOST_LINES).map((each, place) => ({
    label: name(each),
    values: best.by_lead.map((at) => each.by_lead.find((own) => leadOf(own) === leadOf(at))?.mae ?? null),
    colour: `series-${place + 1}`,
  }));
  const x = leadAxis(best.by_lead);
  return card(
    "Result",
    [
      h("span.note", `${counted(origins, "forecast")} of ${subject}, ${clock.date(start)} to ${clock.date(end)}`),
      downloads("Scores", () => [`jobs/${job.id}`]),
    ],
    table(columns, ranked),
    h("header.within", h("h3", `Mean error, by ${ahead} ahead`)),
    chart({ label: `Mean error by ${ahead} ahead`, x, unit, lines, floor: 0, height: 240 }),
    h("p.note", WEATHER[weather]),
  );
}
