// The page that scores every substation's issued forecasts beside seasonal naive, with the worst first.

import { get, queryOf } from "../api.js";
import { card, choice, empty, failure, figure, loading, pager, table } from "../components.js";
import { fill, h, latestOnly } from "../dom.js";
import { downloads } from "../downloads.js";
import { DAY, HOUR, amount, counted, iso, percent } from "../format.js";

const PAGE_SIZE = 25;
const PERIODS = [1, 7, 30].map((days) => [days, days > 1 ? `Last ${days} days` : "Last day"]);
const MEANING =
  "The error is the mean absolute error of the hourly forecasts, up to 24 hours ahead, as a share of the mean load. " +
  "Seasonal naive repeats the load of a day or a week earlier, whichever did better.";

export function accuracyPage(query) {
  const group = query.get("group");
  let days = PERIODS.find(([each]) => each === Number(query.get("days")))?.[0] ?? 7;
  let cursors = []; // of the pages after the first, up to this one
  const body = h("div.stack");
  // The range starts on the hour, so that the service can reuse its scores from one request to the next.
  const range = () => ({ group, start: iso(Math.floor(Date.now() / 1000 / HOUR) * HOUR - days * DAY) });
  const ask = () => get("accuracy", { ...range(), limit: PAGE_SIZE, cursor: cursors.at(-1) });
  const askLatest = latestOnly(ask);

  function turnTo(path) {
    cursors = path;
    history.replaceState(null, "", `#/accuracy?${queryOf({ group, days })}`);
    askLatest().then(draw, (error) => fill(body, failure(error)));
  }

  function draw({ substations, overall, next_cursor: next }) {
    if (!cursors.length && !substations.some(({ count }) => count)) {
      const why =
        "No forecast of this period can be scored. Scores appear once readings arrive for the hours forecast.";
      return fill(body, h("div.card", empty(why)));
    }
    const first = cursors.length * PAGE_SIZE;
    fill(
      body,
      overall.count > 0 && h("dl.figures.tiles", figuresOf(overall)),
      card("The worst first", files, table(COLUMNS, substations), h("p.note", MEANING)),
      pager(`${first + 1} to ${first + substations.length}`, cursors, next, turnTo),
    );
  }

  async function refresh() {
    const [asked, answer] = [cursors, await ask()];
    if (asked === cursors) draw(answer);
  }

  const files = downloads("Accuracy", () => ["accuracy", range()]);
  const period = choice("Period", PERIODS, days, (chosen) => ((days = chosen), fill(body, loading()), turnTo([])));
  const heading = h("div.heading", h("h1", group ? `Accuracy of the members of ${group}` : "Accuracy"));
  return { title: "Accuracy", element: h("div.stack", heading, h("div", period), body), refresh };
}

const share = (percentage) => percent(percentage && percentage / 100, 1);

function beside(ratio) {
  if (ratio == null) return percent(null);
  return ratio > 1 ? h("b.beyond", `${percent(ratio - 1)} worse`) : `${percent(1 - ratio)} better`;
}

const figuresOf = (overall) => [
  figure("Error", share(overall.nmae), `over ${counted(overall.substations, "substation")}, without groups`),
  figure("Against seasonal naive", beside(overall.ratio_to_naive), `whose error is ${share(overall.naive_nmae)}`),
  figure("Worse than naive", overall.worse_than_naive, `of ${counted(overall.substations, "substation")}`),
  figure("Within the interval", percent(overall.coverage, 1), "the target is 95%"),
];

const COLUMNS = [
  [
    "Substation",
    ({ substation_id: id, name, is_group }) => [
      h("a", { href: `#/substations/${id}` }, name || id),
      h("small", [name && id, is_group && "group"].filter(Boolean).join(" · ")),
    ],
  ],
  ["Error", (row) => h("b", share(row.nmae)), "number"],
  ["Naive's error", (row) => share(row.naive_nmae), "number"],
  ["Against naive", (row) => beside(row.ratio_to_naive), "number"],
  ["Mean error", (row) => amount(row.mae, row.unit), "number"],
  ["Within the interval", (row) => percent(row.coverage, 1), "number"],
  ["Forecasts", (row) => row.origins, "number"],
];
