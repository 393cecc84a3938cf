// The panel that shows the model in use, and when it was trained.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { counted } from "../format.js";
import { attempt, empty, facts, following, headline, notice, panel } from "../components.js";

const GROUP = {
  name: "group",
  description: "The sum of the members' forecasts. Its training learns how far their errors cancel.",
};

export function modelPanel(changed) {
  const outcome = h("div", { role: "status" });
  let path, kinds;

  async function train() {
    const result = await following(await send("POST", `${path}/trainings`, {}), outcome, "Training");
    if (!result) return null;
    await changed();
    return result.status === "accepted"
      ? notice("ok", "The model was trained")
      : notice("warning", "The newly trained model was worse", "The previous model stays in use.");
  }

  return panel("Model", h("button", { onclick: attempt(outcome, train) }, "Train now"), async (state) => {
    const { clock, forecast } = state;
    path = state.path;
    kinds ??= (await get("models")).models;
    const inUse = (await get(`${path}/models`)).models.filter((model) => model.in_use);
    const described = (name) => [h("b", name), " ", [...kinds, GROUP].find((kind) => kind.name === name).description];
    const borrowed = forecast.warnings.find(({ code }) => code === "borrowed");
    const about = (model) =>
      facts([
        [model.target === "peak" ? "Peak model" : "Load model", described(model.name)],
        ["Borrowing", model.target === "load" && borrowed?.message],
        ["Last trained", clock.moment(model.created_at)],
        [
          "Trained on",
          `${counted(model.hours, "hour")}, ${clock.date(model.trained_from)} to ${clock.date(model.trained_until)}`,
        ],
        ...model.rescaled.map(({ message }) => ["Rescaled", clock.within(message)]),
        ...Object.entries(model.flagged_hours).map(([code, hours]) => [
          "Left out",
          `${counted(hours, "hour")}: ${headline({ code })}`,
        ]),
        ["Parameters", h("details", h("summary", "Show"), h("pre", JSON.stringify(model.hyperparameters, null, 2)))],
      ]);
    return [
      outcome,
      inUse.length
        ? inUse.map(about)
        : empty(`No model has been trained yet, so ${forecast.model.name} makes the forecasts for now.`),
    ];
  });
}
