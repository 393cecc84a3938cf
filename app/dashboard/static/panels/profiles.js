// The panel that shows the mean load over a day, by season and weekday.

import { get } from "../api.js";
import { chart, countAxis } from "../chart.js";
import { fill, h } from "../dom.js";
import { downloads } from "../downloads.js";
import { capital } from "../format.js";
import { choice, empty, panel } from "../components.js";

const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holiday"];

export function profilesPanel() {
  const [seasons, area] = [h("div"), h("div")];
  let season, request;

  return panel("Daily profiles", [seasons, downloads("Profiles", () => request)], async ({ path, forecast }) => {
    const { profiles, unit } = await get(...(request = [`${path}/profiles`]));
    if (!profiles.length) return empty("Profiles appear once there is a complete day of load readings.");
    const onTheHour = (hour) => `${String(hour).padStart(2, "0")}:00`;
    const x = countAxis([...Array(24).keys()], (hour) => `${onTheHour(hour)}–${onTheHour(hour + 1)}`, onTheHour);
    const line = ({ weekday, load }) => ({
      label: capital(weekday),
      values: load,
      colour: `series-${WEEKDAYS.indexOf(weekday) + 1}`,
      dash: weekday === "holiday",
    });

    function draw(chosen) {
      season = chosen;
      const lines = profiles.filter((profile) => profile.season === season).map(line);
      fill(area, chart({ label: `Mean load by weekday in ${season}`, x, unit, lines, height: 350 }));
    }

    const month = new Date(forecast.origin).getUTCMonth() + 1;
    const kept = profiles.find((profile) => profile.season === season);
    draw((kept ?? profiles.find(({ months }) => months.includes(month)) ?? profiles[0]).season);
    const options = [...new Set(profiles.map((profile) => profile.season))].map((each) => [each, capital(each)]);
    fill(seasons, choice("Season", options, season, draw));
    return area;
  });
}
