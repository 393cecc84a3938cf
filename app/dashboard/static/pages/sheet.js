// The page that exports the substations as a spreadsheet, shows what an edited one would change, and applies it.

import { send } from "../api.js";
import { fill, h, latestOnly } from "../dom.js";
import { downloads } from "../downloads.js";
import { counted } from "../format.js";
import { attempt, card, dropTarget, failure, field, loading, notice, table } from "../components.js";

/** A table shows this many rows at first, since thousands are slow to draw. */
const FIRST_ROWS = 50;

/** For each option that an error may ask for: its question, and the label of the button for one of its choices. */
const QUESTIONS = {
  ignore: ["Some columns hold no setting", () => "Leave these columns out"],
  sheet: ["Which sheet lists the substations?", (name) => name],
  decimal: ["Is the decimal separator a point or a comma?", (mark) => `Decimal ${mark}`],
};

export function sheetPage() {
  const [review, outcome] = [h("div"), h("div", { role: "status" })];
  const chosen = h("b", "Drop a CSV or xlsx file here, or choose one");
  const dryRun = latestOnly((file, options) => send("POST", "substations", file, { ...options, dry_run: true }));

  async function open(file) {
    if (!file) return;
    fill(chosen, file.name);
    // A copy, so that what is applied is what was shown, even if the file is saved again meanwhile.
    await file.arrayBuffer().then(
      (content) => check(new Blob([content]), {}),
      (error) => fill(review, failure(error)),
    );
  }

  async function check(file, options) {
    const checkWith = (more) => check(file, { ...options, ...more });
    fill(outcome);
    fill(review, loading());
    try {
      const plan = await dryRun(file, options);
      const apply = h("button.primary", { onclick: attempt(outcome, () => store(file, options)) }, "Apply");
      fill(review, card("What would change", plan.created + plan.changed > 0 && apply, described(plan, checkWith)));
    } catch (error) {
      fill(review, card("The file cannot be applied", null, refusal(error, checkWith)));
    }
  }

  async function store(file, options) {
    const { created, changed } = await send("POST", "substations", file, options);
    fill(review);
    fill(chosen, "Drop another file here, or choose one");
    const done = `Created ${counted(created, "substation")} and changed ${changed.toLocaleString("en-GB")}`;
    return notice("ok", done, h("a", { href: "#/" }, "See the fleet"));
  }

  const element = h(
    "div.stack",
    h("h1", "Set up from a spreadsheet"),
    card(
      "Export",
      downloads("Substations", () => ["substations"], { named: true }),
      h("p.note", "The sheet has a row for each substation and a column for each setting. Edit it, or add rows."),
    ),
    card(
      "Import",
      null,
      dropTarget(
        open,
        chosen,
        "A new substation needs id, timezone and unit. A column that you remove keeps its setting, and a blank " +
          "cell resets it. You see the changes before anything is stored.",
      ),
    ),
    outcome,
    review,
  );
  return { title: "Set up from a spreadsheet", element };
}

function described({ created, changed, unchanged, substations, warnings, read_as: read }, checkWith) {
  const counts = `${counted(created, "new substation")}, ${changed} changed, ${unchanged} unchanged.`;
  const leftOut = read.ignored_columns.length > 0 && ` Columns left out: ${read.ignored_columns.join(", ")}.`;
  const columns = [
    ["Substation", ({ id }) => id],
    ["Row", ({ row }) => row, "number"],
    ["Action", ({ action }) => (action === "created" ? "New" : "Changed")],
    ["Settings", changesOf, "wraps"],
  ];
  const encoding = h("input", { placeholder: "cp1250", onchange: () => checkWith({ encoding: encoding.value }) });
  const rows = substations.filter(({ action }) => action !== "unchanged");
  return h(
    "div.stack",
    h("p", counts, leftOut, !rows.length && " There is nothing to apply."),
    warnings.map(({ message }) => notice("warning", null, message)),
    warnings.some(({ code }) => code === "encoding_assumed") && field("Encoding", encoding),
    rows.length > 0 && longTable(columns, rows),
  );
}

function changesOf({ action, changes }) {
  const shown = (value) =>
    value == null ? h("i", "blank") : typeof value === "string" ? value : JSON.stringify(value);
  return Object.entries(changes).map(([name, { old, new: next }]) =>
    h("span.change", h("small", name), " ", action === "changed" && [h("del", shown(old)), " → "], shown(next)),
  );
}

function refusal(error, checkWith) {
  if (error.rows) {
    const columns = [
      ["Row", ({ row }) => row],
      ["Id", ({ id }) => id],
      ["What is wrong", ({ detail }) => detail, "wraps"],
    ];
    const remedy = "Nothing was stored. Correct the file, and choose it again.";
    return h(
      "div.stack",
      notice("critical", counted(error.rows.length, "bad row"), remedy),
      longTable(columns, error.rows),
    );
  }
  if (!(error.option in QUESTIONS)) return failure(error);
  const [question, label] = QUESTIONS[error.option];
  const answer = (value) => h("button", { onclick: () => checkWith({ [error.option]: value }) }, label(value));
  return h("div.question", h("h3", question), h("p.note", error.message), h("div.controls", error.choices.map(answer)));
}

function longTable(columns, rows) {
  const showAll = h("button", { onclick: () => fill(element, table(columns, rows)) }, `Show all ${rows.length} rows`);
  const element = h("div", table(columns, rows.slice(0, FIRST_ROWS)), rows.length > FIRST_ROWS && showAll);
  return element;
}
