// The page that lists every substation, with the worst status first. One request fills the page.

import { get, pathOf, queryOf } from "../api.js";
import { fill, h, latestOnly, svg } from "../dom.js";
import { downloads } from "../downloads.js";
import { HOUR, amount, boundsOf, chance, clockOf, counted, exact, seconds } from "../format.js";
import { STATUSES, badge, choice, empty, failure, headline, notice, pager, table } from "../components.js";
import { startPage } from "./start.js";

const PAGE_SIZE = 25;
const TYPING_MS = 200;

function titleOf(group) {
  if (!group) return h("h1", "Fleet");
  const links = [h("a", { href: `#/${pathOf(group)}` }, group), " · ", h("a", { href: "#/" }, "See the whole fleet")];
  return h("div", h("h1", "Fleet"), h("p.note", "The members of ", links));
}

export function fleetPage(query) {
  let [search, status] = [query.get("search") ?? "", query.get("status") in STATUSES ? query.get("status") : ""];
  const group = query.get("group");
  let cursors = []; // of the pages after the first, up to this one
  let typing;
  const [element, alerts, filters, list] = [h("div"), h("div"), h("div"), h("div")];
  const box = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search",
    maxlength: 200,
    value: search,
  });
  const files = h(
    "div.controls",
    downloads("Fleet", () => ["fleet", { search, status, group }], { named: true }),
    downloads("Alerts", () => ["alerts", { group }], { named: true }),
    downloads("Forecasts", () => ["forecasts", { group }], { named: true }),
    group && h("a.button", { href: `#/accuracy?${queryOf({ group })}` }, "See their accuracy"),
  );
  const fleet = h("div.stack", h("div.heading", titleOf(group), box), alerts, filters, list, files);
  const start = startPage().element;
  const ask = () => get("fleet", { search, status, group, limit: PAGE_SIZE, cursor: cursors.at(-1) });
  const askLatest = latestOnly(ask);

  function turnTo(path) {
    cursors = path;
    history.replaceState(null, "", `#/?${queryOf({ search, status, group })}`.replace(/\?$/, ""));
    askLatest().then(draw, (error) => fill(list, failure(error)));
  }

  function draw({ substations, counts, alerts: ofTheService, next_cursor: next }) {
    const total = Object.values(counts).reduce((sum, count) => sum + count);
    const wanted = total || search ? fleet : start;
    if (wanted.parentNode !== element) fill(element, wanted);
    const kinds = Object.keys(STATUSES).filter((each) => counts[each] || each === status);
    const options = kinds.map((each) => [each, [h(`i.mark.${each}`), `${STATUSES[each]} `, h("b", counts[each])]]);
    const filter = (chosen) => ((status = chosen), turnTo([]));
    fill(
      alerts,
      ofTheService.map((alert) => notice(alert.severity, headline(alert), alert.message)),
    );
    fill(filters, choice("Status", [["", ["All ", h("b", total)]], ...options], status, filter));

    const first = cursors.length * PAGE_SIZE;
    const shown = `${first + 1} to ${first + substations.length} of ${counted(counts[status] ?? total, "substation")}`;
    const rows = substations.length
      ? table(COLUMNS, substations)
      : empty("No substation matches this search or filter.");
    fill(list, h("div.card.fleet", rows), pager(shown, cursors, next, turnTo));
  }

  box.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(() => box.isConnected && ((search = box.value), turnTo([])), TYPING_MS);
  });
  async function refresh() {
    const [asked, answer] = [cursors, await ask()];
    if (asked === cursors) draw(answer);
  }
  return { title: "Fleet", element, refresh };
}

/** Returns the size that sets a substation's decimals. The latest reading may be faulty, so it is the last resort. */
export const sizeOf = ({ peak, load, forecast }) => (Math.max(...[peak, ...forecast].map(Math.abs)) || load) / 2;

const membersLink = ({ id, members }) =>
  members.length > 0 && h("a.members", { href: `#/?group=${id}` }, `Group of ${counted(members.length, "member")}`);

const COLUMNS = [
  [
    "Substation",
    (row) => [
      h("a", { href: `#/substations/${row.id}` }, row.name || row.id),
      h("small", row.name && row.id, row.name && row.members.length > 0 && " · ", membersLink(row)),
    ],
  ],
  ["Status", (row) => [badge(row.status), h("small", reason(row))], "status"],
  ["Latest load", latest, "number"],
  ["Next 48 hours", curve, "curve"],
  ["Peak", (row) => amount(row.peak, row.unit, sizeOf(row)), "number"],
  ["Headroom", headroom, "number"],
];

function reason({ alerts, warnings, load_end }) {
  const [worst, ...others] = alerts.length ? alerts : warnings;
  if (!worst) return load_end ? "" : "No readings yet";
  const odds = worst.probability == null ? "" : ` (${chance(worst.probability)})`;
  return headline(worst) + odds + (others.length ? `, and ${others.length} more` : "");
}

export const isBeyondLimit = ({ alerts }) => alerts.some(({ code }) => code === "limit_exceeded");

function latest(row) {
  return [
    h(isBeyondLimit(row) ? "b.beyond" : "span", amount(row.load, row.unit, sizeOf(row))),
    row.load_end && h("small", clockOf(row.timezone).moment(row.load_end)),
  ];
}

/** Names the limits that a standing's headroom is measured against. */
export function limitsOf({ next_limits: next, ...standing }) {
  function named(given) {
    const limits = Object.values(boundsOf({ ...standing, ...given })).filter((limit) => limit != null);
    if (!limits.length) return "no limit set";
    return `${limits.length > 1 ? "limits" : "limit"} ${limits.map(exact).join(" and ")}\u00a0${standing.unit}`;
  }
  const [now, later] = [named(), next && `${named(next)} from ${clockOf(standing.timezone).day(next.start)}`];
  const isWidened = standing.limit_tolerance && (next || (standing.upper_limit ?? standing.lower_limit) != null);
  return [now, later, isWidened && "with tolerance"].filter(Boolean).join(", ");
}

function headroom(row) {
  const text = amount(row.headroom, row.unit, sizeOf(row));
  return [h(row.headroom < 0 ? "b.beyond" : "span", text), h("small", limitsOf(row))];
}

function curve({ forecast, origin, next_limits: next, ...standing }) {
  if (!forecast.length) return null;
  const [width, height] = [200, 40];
  const [least, most] = [Math.min(...forecast), Math.max(...forecast)];
  const isNear = (limit) => limit != null && limit > least - (most - least) && limit < most + (most - least);
  const x = (hour) => (width * hour) / (forecast.length - 1);
  const turn = next ? Math.min(width, x((seconds(next.start) - seconds(origin)) / HOUR)) : width;
  const linesOf = (given, x1, x2) =>
    Object.values(boundsOf({ ...standing, ...given }))
      .filter(isNear)
      .map((limit) => ({ limit, x1, x2 }));
  const lines = [...linesOf({}, 0, turn), ...(next ? linesOf(next, turn, width) : [])];
  const limits = lines.map(({ limit }) => limit);
  const [low, high] = [Math.min(least, ...limits), Math.max(most, ...limits)];
  const y = (load) => (height - 3 - ((height - 6) * (load - low)) / (high - low || 1)).toFixed(1);
  const points = forecast.map((load, hour) => `${x(hour).toFixed(1)},${y(load)}`);
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", role: "img", "aria-label": "Forecast curve" },
    svg("polygon", { points: `0,${height} ${points.join(" ")} ${width},${height}` }),
    svg("polyline", { points: points.join(" ") }),
    lines.map(({ limit, x1, x2 }) => svg("line", { x1, x2, y1: y(limit), y2: y(limit) })),
  );
}
