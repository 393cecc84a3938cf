// The tab that shows one substation's forecast, with its alerts, peaks, accuracy and model.

import { get, pathOf } from "../api.js";
import { fill, h } from "../dom.js";
import { DAY, MINUTE, amount, clockOf, seconds } from "../format.js";
import { accuracyPanel } from "../panels/accuracy.js";
import { partsPanel } from "../panels/parts.js";
import { forecastPanel } from "../panels/forecast.js";
import { membersPanel } from "../panels/members.js";
import { modelPanel } from "../panels/model.js";
import { peaksPanel } from "../panels/peaks.js";
import { profilesPanel } from "../panels/profiles.js";
import { yesterdayPanel } from "../panels/yesterday.js";
import { empty, figure, headline, notice } from "../components.js";
import { HOURLY, atStepOrHourly, stepsOf } from "../steps.js";
import { isBeyondLimit, limitsOf, sizeOf } from "./fleet.js";

/**
 * Fetches the state that the panels share. If the readings are too old, the forecasts start where they end.
 *
 * `forecast` is at the step `minutes`: the substation's own, or an hour if its readings are too long for that.
 * `hourly` is the hourly forecast with its parts, and `steps` are those that the meter allows.
 */
export async function stateOf(substation, standing) {
  const [path, origin] = [pathOf(substation.id), standing.origin ? "now" : "latest"];
  const ask = (more) => get(`${path}/forecast`, { origin, hours: 48, ...more });
  const [hourly, steps] = await Promise.all([ask({ explain: true }), stepsOf(substation)]);
  const isTooCoarse = hourly.warnings.some(({ code }) => code === "history_too_coarse");
  const { answer, minutes, refusal } = await atStepOrHourly(
    isTooCoarse ? HOURLY : substation.forecast_interval_minutes,
    (step) => (step === HOURLY ? hourly : ask({ interval_minutes: step })),
  );
  const warnings = [...answer.warnings, ...(refusal ? [{ code: refusal.code, message: refusal.message }] : [])];
  const forecast = { ...answer, warnings };
  const size = sizeOf({ ...standing, forecast: forecast.points.map(({ load }) => load) });
  const load = (value) => amount(value, substation.unit, size);
  const clock = clockOf(substation.timezone);
  return { substation, standing, path, origin, forecast, hourly, minutes, steps, size, load, clock };
}

export async function overviewTab({ id, members }, changed) {
  const tree = members.length > 0 && membersPanel();
  const [element, notices, figures] = [h("div"), h("div.notices"), h("dl.figures.tiles")];
  const [wide, narrow] = [
    [forecastPanel(), tree, peaksPanel()].filter(Boolean),
    [yesterdayPanel(), partsPanel(), accuracyPanel(), profilesPanel()],
  ];
  const model = modelPanel(changed);
  const elements = (panels) => panels.map((panel) => panel.element);
  const parts = [notices, figures, elements(wide), h("div.pair", elements(narrow)), model.element];
  const whole = h("div.stack");
  let drawn;

  async function refresh(substation, standing) {
    const clock = clockOf(substation.timezone);
    function lacking(reason) {
      drawn = null;
      const alerts = standing.alerts.map((alert) => noticeOf(alert, clock));
      const link = !tree && h("a", { href: `#/substations/${id}/data` }, "Add data");
      const card = h("div.card", empty(reason, " ", link));
      fill(element, h("div.stack", alerts.length > 0 && h("div.notices", alerts), card, tree.element));
      if (tree) tree.show({ substation, path: pathOf(id), origin: "now", clock });
    }

    if (!substation.load_end) return lacking(`There are no readings${tree ? " from all its members" : ""} yet.`);
    if (!tree && seconds(substation.load_end) - seconds(substation.load_start) < DAY) {
      return lacking("A forecast needs at least one day of readings, and this substation has less.");
    }
    const state = await stateOf(substation, standing).catch((error) => {
      if (error.status !== 409) throw error;
      lacking(clock.within(error.message));
    });
    const stamp = state && JSON.stringify([substation, standing, { ...state.forecast, issued_at: null }]);
    if (!state || stamp === drawn) return;
    drawn = stamp;
    if (!whole.parentNode) fill(element, fill(whole, parts));
    fill(notices, noticesOf(state));
    fill(figures, figuresOf(state));
    Promise.all([...wide, ...narrow, model].map((panel) => panel.show(state))).then((shown) => {
      if (!shown.every(Boolean)) drawn = null;
    });
  }
  return { element, refresh };
}

const noticeOf = (each, clock) => notice(each.severity ?? "degraded", headline(each), clock.within(each.message));

export function noticesOf({ standing, forecast, origin, clock }) {
  const isOld = origin === "latest";
  const alerts = standing.alerts.filter(({ code }) => !(isOld && ["stale_load", "no_forecast"].includes(code)));
  // The forecast may take a real overload for a spike. Any other spike has an alert of its own.
  const isCovered = (code) => (code === "spike" && isBeyondLimit(standing)) || alerts.some((one) => one.code === code);
  const warnings = forecast.warnings.filter(({ code }) => !isCovered(code));
  const old =
    `The readings end on ${clock.moment(forecast.origin)}, so the forecast starts there. ` +
    "Add newer readings to get a forecast for today.";
  return [
    isOld && notice("warning", "This is not today's forecast", old),
    [...alerts, ...warnings].map((each) => noticeOf(each, clock)),
  ];
}

function figuresOf({ substation, standing, forecast: { points }, minutes, origin, load, clock }) {
  const [next] = points;
  const highest = points.reduce((most, point) => (point.load > most.load ? point : most));
  const interval = `${clock.time(next.timestamp)}–${clock.time(seconds(next.timestamp) + minutes * MINUTE)}`;
  const peakName = standing.peak == null ? "Highest forecast load" : "Peak within 48 hours";
  const headroom = h(standing.headroom < 0 ? "span.beyond" : "span", load(standing.headroom));
  const latest = h(isBeyondLimit(standing) ? "span.beyond" : "span", load(standing.load));
  return [
    figure("Latest load", latest, `until ${clock.moment(substation.load_end)}`),
    figure(`Forecast, ${interval}`, load(next.load), `${load(next.lower)} to ${load(next.upper)}`),
    figure(peakName, load(standing.peak ?? highest.load), `around ${clock.moment(highest.timestamp)}`),
    origin === "now" && figure("Headroom", headroom, limitsOf(standing)),
  ];
}
