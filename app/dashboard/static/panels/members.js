// The panel that shows a group's members as a tree, with each one's share of the group's highest load.

import { get } from "../api.js";
import { h } from "../dom.js";
import { downloads } from "../downloads.js";
import { amount, percent } from "../format.js";
import { headline, panel, table } from "../components.js";

const MOST_LISTED = 1000;

export function membersPanel() {
  let request;
  const files = downloads("Members", () => request);
  return panel("Members", files, async ({ substation, path, origin, clock }) => {
    request = [`${path}/members`, { origin }];
    const { members, timestamp, load, unit, next_cursor } = await get(`${path}/members`, {
      origin,
      limit: MOST_LISTED,
    });
    const widest = Math.max(...members.map(({ share }) => Math.abs(share)));
    const name = ({ id, name, level, is_group }) =>
      h(
        "div.branch",
        { style: { "--level": level - 1 } },
        h("a", { href: `#/substations/${id}` }, name || id),
        is_group && h("small", "Group"),
      );
    const bar = ({ share }) =>
      share != null && h(`span.share${share < 0 ? ".export" : ""}`, { style: { "--size": Math.abs(share) / widest } });
    const columns = [
      ["Member", name],
      timestamp && ["Load", (member) => amount(member.load, unit, load / 4), "number"],
      load > 0 && ["Share", ({ share }) => percent(share, 1), "number"],
      load > 0 && ["Size of the share", bar, "bar"],
      members.some(({ warnings }) => warnings.length) && [
        "Warnings",
        ({ warnings }) => warnings.map(headline).join(", "),
      ],
    ];
    const about = timestamp
      ? `The group's forecast is highest on ${clock.moment(timestamp)}, at ${amount(load, unit, load / 4)}. ` +
        "This is what each member adds then. "
      : "The shares are shown once every member has a forecast. ";
    return h(
      "div.stack",
      h("p.note", about, h("a", { href: `#/?group=${substation.id}` }, "See the members in the fleet")),
      table(columns, members),
      next_cursor && h("p.note", `Only the first ${MOST_LISTED} members are listed.`),
    );
  });
}
