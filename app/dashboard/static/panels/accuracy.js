// The panel that shows the accuracy of the issued forecasts, by lead time.

import { get } from "../api.js";
import { chart, countAxis } from "../chart.js";
import { h } from "../dom.js";
import { downloads } from "../downloads.js";
import { DAY, amount, counted, iso, percent, seconds } from "../format.js";
import { empty, figure, panel } from "../components.js";
import { HOURLY, loadName } from "../steps.js";

const DAYS = 30;

/** The axis of the leads in a list of scores. The results that release 0.1.0 stored have no `lead_minutes`. */
export function leadAxis(leads) {
  if ("lead_days" in leads[0]) {
    return countAxis(
      leads.map(({ lead_days }) => lead_days),
      (days) => `${counted(days, "day")} ahead`,
      (days) => `${days} d`,
    );
  }
  function title(hours) {
    const [whole, minutes] = [Math.floor(hours), Math.round(60 * (hours % 1))];
    return [whole && counted(whole, "hour"), minutes && counted(minutes, "minute"), "ahead"].filter(Boolean).join(" ");
  }
  const values = leads.map(({ lead_minutes, lead_hours }) => (lead_minutes ? lead_minutes / 60 : lead_hours));
  return countAxis(values, title, (hours) => `${hours} h`);
}

export function accuracyPanel() {
  let request;
  return panel(
    `Accuracy, last ${DAYS} days`,
    downloads("Accuracy", () => request),
    async ({ path, forecast, minutes, substation: { id, unit }, size }) => {
      const start = iso(seconds(forecast.origin) - DAYS * DAY);
      let scores = await get(`${path}/accuracy`, { start, interval_minutes: minutes });
      if (!scores.count && minutes !== HOURLY) scores = await get(`${path}/accuracy`, { start });
      request = [`${path}/accuracy`, { start, interval_minutes: scores.interval_minutes }];
      if (!scores.count) {
        const link = h("a", { href: `#/substations/${id}/backtest` }, "Run a backtest on the history");
        return empty(
          "No forecast can be scored yet. Scores appear once readings arrive for hours that were forecast.",
          h("br"),
          link,
        );
      }
      const by = (name, factor = 1) => scores.by_lead.map((lead) => (lead[name] == null ? null : factor * lead[name]));
      const x = leadAxis(scores.by_lead);
      const errors = [
        { label: "Mean error", values: by("mae"), colour: "accent" },
        { label: "Error of repeating the last day or week", values: by("naive_mae"), colour: "muted", dash: true },
      ];
      const held = [{ label: "Within the interval", values: by("coverage", 100), colour: "series-3" }];
      const aim = [{ label: "Target: 95%", value: 95, colour: "muted" }];
      return [
        h(
          "dl.figures",
          figure(
            "Mean error",
            amount(scores.mae, unit, size / 10),
            scores.mape != null && `${percent(scores.mape / 100, 1)} of the load`,
          ),
          figure(
            "Within the interval",
            percent(scores.coverage, 1),
            `in ${counted(scores.origins, "forecast")} of ${loadName(scores.interval_minutes)}`,
          ),
        ),
        chart({ label: "Mean error by hours ahead", x, unit, lines: errors, floor: 0, height: 150 }),
        chart({ label: "Coverage by hours ahead", x, unit: "%", lines: held, levels: aim, floor: 75, height: 130 }),
      ];
    },
  );
}
