// A substation's settings.

import { get, pathOf, remove, send } from "../api.js";
import { fill, h } from "../dom.js";
import { attempt, card, field, notice, select } from "../parts.js";

const UNITS = ["kW", "MW", "kVA", "MVA", "A"];

const text = (name, value, more) => h("input", { name, value, maxlength: 200, ...more });
const numeric = (name, value) => h("input", { name, value, type: "number", step: "any" });

export function basicFields(settings) {
  const zones = Intl.supportedValuesOf("timeZone").map((zone) => h("option", { value: zone }));
  return [
    field("Name", text("name", settings.name), "Optional."),
    field("Time zone", text("timezone", settings.timezone, { required: true, list: "zones" }), "Of its own clock."),
    h("datalist", { id: "zones" }, zones),
    field("Unit", select("unit", UNITS, settings.unit), "Of its forecasts and limits."),
    field("Country", text("country", settings.country, { placeholder: "GB" }), "Its code, for public holidays."),
    field("Upper limit", numeric("upper_limit", settings.upper_limit), "The load not to pass. Optional."),
  ];
}

/** A blank is null, which is the default. */
export function settingsOf(form) {
  const valueOf = (input) => (input.type === "number" ? input.valueAsNumber : input.value.trim());
  const named = [...form.elements].filter((input) => input.name);
  return Object.fromEntries(named.map((input) => [input.name, input.value.trim() === "" ? null : valueOf(input)]));
}

export async function settingsTab(substation, changed) {
  const { models } = await get("models");
  const kinds = (target) => models.filter(({ targets }) => targets.includes(target)).map(({ name }) => name);
  const [path, saved, deleted] = [pathOf(substation.id), h("div", { role: "status" }), h("div")];

  async function save() {
    fill(saved);
    const changes = Object.entries(settingsOf(form)).filter(([name, value]) => value !== substation[name]);
    const options = changes.filter(([name]) => name.endsWith("model")).map(([name]) => [`${name}_options`, null]);
    substation = await send("PATCH", path, Object.fromEntries([...changes, ...options]));
    await changed();
    return notice("ok", "Saved");
  }

  async function destroy() {
    if (!confirm(`Delete '${substation.id}' for good, with all its readings and forecasts?`)) return;
    await remove(path);
    location.hash = "#/";
  }

  const sources = [
    ["", "Uploaded by you"],
    ["open-meteo", "Open-Meteo"],
  ];
  const fields = [
    basicFields(substation),
    field("Lower limit", numeric("lower_limit", substation.lower_limit), "Negative for backfeed."),
    field("Limit tolerance", numeric("limit_tolerance", substation.limit_tolerance), "0.05 allows 5% beyond a limit."),
    field("State or region", text("subdivision", substation.subdivision), "Its code, for its own holidays."),
    field("Model", select("model", kinds("load"), substation.model), "For hourly load."),
    field("Peak model", select("peak_model", kinds("peak"), substation.peak_model), "For daily peaks."),
    field("Latitude", numeric("latitude", substation.latitude)),
    field("Longitude", numeric("longitude", substation.longitude)),
    field(
      "Weather",
      select("weather_source", sources, substation.weather_source ?? ""),
      "Open-Meteo is sent the rough coordinates. Commercial use needs its paid key.",
    ),
  ];
  const form = h(
    "form.stack",
    { onsubmit: attempt(saved, save) },
    h("div.fields", fields),
    saved,
    h("div", h("button.primary", "Save")),
  );
  const button = h("button.danger", { onclick: attempt(deleted, destroy) }, "Delete substation");
  const warning = h("p.note", "Its readings, models and forecasts go with it, for good.");
  return { element: h("div.stack.narrow", card("Settings", null, form), card("Delete", button, warning, deleted)) };
}
