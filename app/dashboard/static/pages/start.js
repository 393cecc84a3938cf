// The page that creates a substation. The later steps to a first forecast are on the substation's "Add data" tab.

import { get, pathOf, send } from "../api.js";
import { h } from "../dom.js";
import { attempt, card, field } from "../components.js";
import { basicFields, settingsOf } from "./settings.js";

const STEPS = ["Name a substation", "Add its history", "Get a forecast"];

export const steps = (current) =>
  h(
    "ol.steps",
    STEPS.map((step, place) =>
      h(place < current ? "li.done" : "li", { "aria-current": place === current && "step" }, step),
    ),
  );

export function startPage() {
  const id = h("input", {
    required: true,
    maxlength: 64,
    pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]*",
    placeholder: "town",
    title: "Use letters, digits, dots and dashes, with no spaces.",
  });
  const outcome = h("div");

  async function create() {
    const { substations } = await get("fleet", { substation_id: id.value });
    if (substations.length)
      throw new Error(`'${id.value}' exists already. Choose another id, or open it from the fleet.`);
    await send("PUT", pathOf(id.value), settingsOf(form));
    location.hash = `#/substations/${id.value}/data`;
  }

  const form = h(
    "form.stack",
    { onsubmit: attempt(outcome, create) },
    h(
      "div.fields",
      field("Id", id, "The API uses this id. Use letters, digits, dots and dashes."),
      basicFields({ timezone: Intl.DateTimeFormat().resolvedOptions().timeZone, unit: "MW" }),
    ),
    outcome,
    h("div", h("button.primary", "Create substation")),
  );
  const lead =
    "You need an export of a substation's load, as CSV or xlsx. " +
    "Two weeks of history are enough, and one or two years are best.";
  const element = h(
    "div.stack.narrow",
    h("h1", "Getting started"),
    h("p.note", lead, " To create many at once, ", h("a", { href: "#/sheet" }, "use a spreadsheet"), "."),
    steps(0),
    card("The substation", null, form),
  );
  return { title: "Getting started", element };
}
