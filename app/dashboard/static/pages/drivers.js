// The tab that lists a substation's drivers, and uploads and deletes them.

import { get, pathOf, remove, send } from "../api.js";
import { attempt, card, empty, field, following, notice, panel, table } from "../components.js";
import { fill, h } from "../dom.js";
import { downloads } from "../downloads.js";
import { clockOf, counted } from "../format.js";
import { uploadPreviewPanel } from "../panels/upload_preview.js";

const STATUSES = {
  used: "In use",
  useless: "Left out: it did not improve the forecast",
  not_learnt: "Not learnt yet",
};
const ABOUT =
  "A driver is a series of your own that is known ahead, such as a price or a works schedule. Send at least a week " +
  "of its history, and its values for the hours to forecast. The model gp uses it if it improves the forecast.";

const resourceOf = (name) => `drivers/${encodeURIComponent(name)}`;

export function driversTab(substation, changed) {
  if (substation.members.length) {
    const reason = "A group has no drivers of its own. Add them to its members, and they show in its forecast too.";
    return { element: card("Drivers", null, empty(reason)) };
  }
  const [path, clock] = [pathOf(substation.id), clockOf(substation.timezone)];
  const [reviewing, outcome] = [h("div.stack"), h("div", { role: "status" })];
  const name = h("input", { maxlength: 64, onchange: () => reviewedAs === name.value || preview.receipt || review() });
  const file = h("input", { type: "file", onchange: () => (preview.reset(), review()) });
  const preview = uploadPreviewPanel(substation, "driver", review, () => resourceOf(name.value.trim()));
  const store = h("button.primary", { onclick: attempt(outcome, storeAndTrain) }, "Store and train");
  let reviewedAs;

  async function review() {
    const [chosen] = file.files;
    if (!chosen) return;
    if (!name.value.trim()) name.value = chosen.name.replace(/\.\w+$/, "").slice(0, name.maxLength);
    reviewedAs = name.value;
    store.disabled = true;
    fill(outcome);
    if (!preview.element.isConnected) fill(reviewing, preview.element, h("div.controls", store));
    await preview.read(chosen);
    store.disabled = !preview.receipt;
  }

  async function storeAndTrain() {
    const { stored } = await preview.store();
    file.value = name.value = "";
    fill(reviewing);
    if (substation.load_end)
      await following(await send("POST", `${path}/trainings`, {}), outcome, "Training the model");
    await changed();
    return notice("ok", `Stored ${counted(stored, "value")}`);
  }

  function actions(driver) {
    const route = `${path}/${resourceOf(driver.name)}`;
    const onclick = attempt(outcome, async () => {
      if (!confirm(`Permanently delete the driver “${driver.name}” and all its values?`)) return null;
      await remove(route);
      await changed();
      return notice("ok", "Deleted", `The model will be trained again without “${driver.name}”.`);
    });
    const deleting = h("button", { onclick, "aria-label": `Delete: ${driver.name}` }, "Delete");
    return h(
      "div.controls",
      downloads(driver.name, () => [route]),
      deleting,
    );
  }

  const list = panel("Drivers", null, async () => {
    const { drivers } = await get(`${path}/drivers`);
    if (!drivers.length) return empty("This substation has no drivers.");
    const when = (time) => `${clock.date(time)}, ${clock.time(time)}`;
    const columns = [
      ["Name", (driver) => driver.name],
      ["From", ({ start }) => when(start)],
      ["Until", ({ end }) => when(end)],
      ["In the model", ({ status }) => STATUSES[status]],
      ["Actions", actions],
    ];
    return table(columns, drivers);
  });

  const fields = [
    field("Name", name, "Use an existing name to add values to that driver."),
    field("File", file, "A CSV or xlsx file with times and values."),
  ];
  const adding = card("Add a driver", null, h("div.stack", h("p.note", ABOUT), h("div.fields", fields)));
  return { element: h("div.stack", adding, reviewing, outcome, list.element), refresh: list.show };
}
