// The tab that takes a file, shows how it would be read, stores it, trains the model and shows the forecast.

import { get, pathOf, send } from "../api.js";
import { fill, h } from "../dom.js";
import { DAY, counted, seconds } from "../format.js";
import { deletingCard } from "../panels/deleting.js";
import { forecastPanel } from "../panels/forecast.js";
import { uploadPreviewPanel } from "../panels/upload_preview.js";
import { attempt, card, choice, dropTarget, following, notice } from "../components.js";
import { noticesOf, stateOf } from "./overview.js";
import { steps } from "./start.js";

const GROUP_NOTE =
  "A group's load is the sum of its members', so add load on their pages. Weather that you add here is used by " +
  "the substations that name this group under Same weather as.";

export async function dataTab(substation, changed) {
  const path = pathOf(substation.id);
  const isGroup = substation.members.length > 0;
  const isFirst = !substation.load_end && !isGroup;
  const [progress, reviews, stored, outcome] = [
    h("div"),
    h("div.stack"),
    h("div.notices", { role: "status" }),
    h("div.stack"),
  ];
  const load = uploadPreviewPanel(substation, "load", review);
  const weather = uploadPreviewPanel(substation, "weather", review);
  const holds = choice(
    "The file holds",
    [
      ["load", "Load, with any weather"],
      ["weather", "Weather only"],
    ],
    isGroup ? "weather" : "load",
    () => open(file),
  );
  const withWeather = h("input", { type: "checkbox", checked: true, onchange: offer });
  const store = h("button.primary", { onclick: attempt(outcome, storeAndTrain) }, "Store and forecast");
  const actions = h("div.controls");
  const chosen = h("b", "Drop a CSV or xlsx file here, or choose one");
  let file;

  function open(given) {
    if (!(file = given)) return;
    [load, weather].forEach((each) => each.reset());
    [stored, outcome].forEach((each) => fill(each));
    fill(chosen, file.name);
    fill(reviews, holds.value === "load" ? load.element : weather.element, actions);
    review();
  }

  async function review() {
    store.disabled = true;
    if (holds.value === "load") {
      await load.read(file);
      const hasWeather = load.receipt?.warnings.some(({ code }) => code === "weather_not_stored");
      if (!hasWeather || substation.uses_shared_weather) weather.element.remove();
      else if (!weather.element.isConnected) actions.before(weather.element);
    }
    if (weather.element.isConnected) await weather.read(file, holds.value === "load" ? load.sharedOptions() : {});
    offer();
  }

  /** The weather is stored first, because storing load can start a training that needs it. */
  const wanted = () =>
    [weather, load].filter(
      (each) => each.element.isConnected && (each === load || !isOptional() || withWeather.checked),
    );
  const isOptional = () => load.element.isConnected && weather.element.isConnected;

  function offer() {
    store.disabled = !wanted().every((each) => each.receipt?.found);
    fill(actions, store, isOptional() && h("label.check", withWeather, "Store the weather too"));
  }

  async function storeAndTrain() {
    fill(stored);
    for (const each of wanted()) {
      const { stored: count, changed: fresh } = await each.store();
      const repeats = fresh < count && `Of these, ${counted(count - fresh, "reading")} had been stored before.`;
      stored.append(notice("ok", `Stored ${counted(count, `${each.kind} reading`)}`, repeats));
    }
    file = null;
    fill(reviews);
    fill(progress, isFirst && steps(2));
    fill(chosen, "Drop another file here, or choose one");
    return forecast();
  }

  async function forecast() {
    const { load_start, load_end } = await get(path);
    if (!load_end || seconds(load_end) - seconds(load_start) < DAY) {
      return notice(
        "warning",
        "No forecast yet",
        "A forecast needs at least one day of load readings. Add a file with more history.",
      );
    }
    if (!(await following(await send("POST", `${path}/trainings`, {}), outcome, "Training the model"))) return null;
    await changed();
    const [now, fleet] = await Promise.all([get(path), get("fleet", { substation_id: substation.id })]);
    const [state, panel] = [await stateOf(now, fleet.substations[0]), forecastPanel()];
    await panel.show(state);
    fill(progress, isFirst && steps(3));
    const link = (kind, tab, text) => h(`a.button${kind}`, { href: `#/substations/${substation.id}${tab}` }, text);
    const next = [link(".primary", "", "Open the substation"), link("", "/backtest", "See how accurate it is")];
    return [h("div.notices", noticesOf(state)), panel.element, h("div.controls", next)];
  }

  const target = dropTarget(
    open,
    chosen,
    "Use your meter export as it is, with readings at most an hour apart, or recorded on change. " +
      "You can check how it is read before anything is stored.",
  );
  fill(progress, isFirst && steps(1));
  const deleting = !isFirst && deletingCard(substation, changed);
  const history = substation.uses_shared_weather
    ? card("History", null, h("div", target), sharedWeatherNote(substation))
    : card("History", !isGroup && holds, h("div.stack", isGroup && h("p.note", GROUP_NOTE), target));
  return { element: h("div.stack", progress, history, reviews, stored, outcome, deleting) };
}

function sharedWeatherNote({ same_weather_as: id }) {
  const station = id ? h("a", { href: `#/substations/${id}/data` }, id) : "another substation";
  return h("p.note", "This substation uses the weather of ", station, ", so only the file's load is stored here.");
}
