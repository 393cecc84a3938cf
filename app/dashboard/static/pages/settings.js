// The tab that edits a substation's settings, or deletes the substation.

import { get, pathOf, remove, send } from "../api.js";
import { fill, h } from "../dom.js";
import { attempt, card, field, notice, select } from "../components.js";
import { seasonalLimits } from "../panels/seasonal_limits.js";
import { READINGS, STEPS, stepOptions } from "../steps.js";

const UNITS = ["kW", "MW", "kVA", "MVA", "A"];

const text = (name, value, more) => h("input", { name, value, maxlength: 200, ...more });
const numeric = (name, value) => h("input", { name, value, type: "number", step: "any" });

export function basicFields(settings) {
  const zones = Intl.supportedValuesOf("timeZone").map((zone) => h("option", { value: zone }));
  return [
    field("Name", text("name", settings.name), "An optional name to show instead of the id."),
    field(
      "Time zone",
      text("timezone", settings.timezone, { required: true, list: "zones" }),
      "The time zone of the substation, such as Europe/London.",
    ),
    h("datalist", { id: "zones" }, zones),
    field("Unit", select("unit", UNITS, settings.unit), "Forecasts and limits are given in this unit."),
    field(
      "Country",
      text("country", settings.country, { placeholder: "GB" }),
      "The two-letter country code, used for public holidays.",
    ),
    field(
      "Upper limit",
      numeric("upper_limit", settings.upper_limit),
      "Optional. You are alerted when the load exceeds it, or may do so.",
    ),
  ];
}

/** Reads the settings from a form. A blank field becomes null, which the API takes as the default. */
export function settingsOf(form) {
  const isNumeric = ({ type, name }) => type === "number" || name.endsWith("_minutes");
  const valueOf = (input) => (isNumeric(input) ? Number(input.value) : input.value.trim());
  const named = [...form.elements].filter((input) => input.name);
  return Object.fromEntries(named.map((input) => [input.name, input.value.trim() === "" ? null : valueOf(input)]));
}

function sharedWeatherField({ id, same_weather_as: station, uses_shared_weather: isShared }) {
  const label = "Same weather as";
  if (isShared && !station) {
    const hidden = h("input", { disabled: true, value: "Another substation" });
    return field(label, hidden, "Your key does not reach that substation, so it cannot change this.");
  }
  const choices = h("datalist", { id: "stations" });
  const option = (each) => each.id !== id && h("option", { value: each.id }, each.name);
  const offer = async () =>
    fill(
      choices,
      (await get("substations", { limit: 1000 })).substations.filter((each) => !each.uses_shared_weather).map(option),
    );
  const input = text("same_weather_as", station, { list: "stations" });
  input.addEventListener("focus", () => offer().catch(() => {}), { once: true }); // an id can still be typed
  const hint = "Optional. The id of a substation whose weather this one uses, in place of its own.";
  return [field(label, input, hint), choices];
}

export async function settingsTab(substation, changed) {
  const { models } = await get("models");
  const kinds = (target) => models.filter(({ targets }) => targets.includes(target)).map(({ name }) => name);
  const [path, saved, deleted] = [pathOf(substation.id), h("div", { role: "status" }), h("div")];
  const seasons = seasonalLimits(substation.seasonal_limits);
  const members = h("input", { value: substation.members.join(", ") });
  const canBeGroup = substation.members.length > 0 || !substation.load_end;

  async function save() {
    fill(saved);
    const changes = Object.entries(settingsOf(form)).filter(([name, value]) => value !== substation[name]);
    const listed = members.value.split(/[\s,;]+/).filter(Boolean);
    if (String(listed) !== String(substation.members)) changes.push(["members", listed]);
    if (seasons.differFrom(substation.seasonal_limits)) changes.push(["seasonal_limits", seasons.read()]);
    const options = changes.filter(([name]) => name.endsWith("model")).map(([name]) => [`${name}_options`, null]);
    substation = await send("PATCH", path, Object.fromEntries([...changes, ...options]));
    await changed();
    return notice("ok", "Saved");
  }

  async function destroy() {
    if (!confirm(`Permanently delete '${substation.id}', with all its readings and forecasts?`)) return;
    await remove(path);
    location.hash = "#/";
  }

  const sources = [
    ["", "Uploaded by you"],
    ["open-meteo", "Open-Meteo"],
  ];
  const fields = [
    basicFields(substation),
    field(
      "Lower limit",
      numeric("lower_limit", substation.lower_limit),
      "Optional. Use a negative value to limit backfeed.",
    ),
    field(
      "Limit tolerance",
      numeric("limit_tolerance", substation.limit_tolerance),
      "For example, 0.05 lets the load go 5% beyond a limit.",
    ),
    field(
      "State or region",
      text("subdivision", substation.subdivision),
      "The code of the region, used for regional holidays.",
    ),
    substation.members.length === 0 && [
      field("Model", select("model", kinds("load"), substation.model), "This model forecasts the load."),
      field(
        "Peak model",
        select("peak_model", kinds("peak"), substation.peak_model),
        "This model forecasts the daily peaks.",
      ),
    ],
    field("Latitude", numeric("latitude", substation.latitude)),
    field("Longitude", numeric("longitude", substation.longitude)),
    field(
      "Elevation",
      numeric("elevation", substation.elevation),
      "Optional, in metres above sea level. Open-Meteo corrects its temperatures to this height.",
    ),
    field(
      "Weather source",
      select("weather_source", sources, substation.weather_source ?? ""),
      "Open-Meteo receives the approximate coordinates. Commercial use requires a paid Open-Meteo key.",
    ),
    sharedWeatherField(substation),
    field(
      "The meter sends",
      select("readings", [["", "Detect automatically"], ...Object.entries(READINGS)], substation.readings ?? ""),
      "A counter is never detected automatically. An upload can overrule this setting.",
    ),
    field(
      "Minutes until readings are late",
      numeric("reading_delay_minutes", substation.reading_delay_minutes),
      "Raise this if readings come in batches, or only when the load changes.",
    ),
    field(
      "Forecast step",
      select("forecast_interval_minutes", stepOptions(STEPS), substation.forecast_interval_minutes),
      "Forecasts are issued, scored and compared with the limits at this step. " +
        "The readings must be at least that frequent.",
    ),
  ];
  const form = h(
    "form.stack",
    { onsubmit: attempt(saved, save) },
    h("div.fields", fields),
    canBeGroup &&
      field("Members", members, "List ids, with commas between, to make this a group. Its load is the sum of theirs."),
    seasons.element,
    saved,
    h("div", h("button.primary", "Save")),
  );
  const button = h("button.danger", { onclick: attempt(deleted, destroy) }, "Delete substation");
  const warning = h(
    "p.note",
    "Deleting the substation also deletes its readings, models and forecasts. This cannot be undone.",
  );
  return { element: h("div.stack.narrow", card("Settings", null, form), card("Delete", button, warning, deleted)) };
}
