// The plot of an upload's readings over those that are stored.

import { chart, timeAxis } from "../chart.js";
import { choice } from "../components.js";
import { fill, h } from "../dom.js";
import { DAY, MINUTE, seconds } from "../format.js";

/** `plot` comes from a dry run. `titled` gives a series' title and unit by its name. */
export function uploadPlot({ start, interval_minutes: minutes, series }, clock, titled) {
  const [first, count] = [seconds(start), series[0].sent.length];
  const x = (minutes * MINUTE < DAY ? timeAxis : dateAxis)(first, first + count * minutes * MINUTE, clock, minutes);
  const area = h("div");

  function draw(chosen) {
    const { sent, stored } = series.find(({ name }) => name === chosen);
    const [title, unit] = titled(chosen);
    const lines = [
      stored.some((value) => value != null) && { label: "Stored", values: stored, colour: "muted" },
      { label: "This file", values: sent, colour: "series-2" },
    ].filter(Boolean);
    fill(area, chart({ label: `${title} in this file, over what is stored`, unit, x, lines, height: 200 }));
  }

  draw(series[0].name);
  const names = series.map(({ name }) => [name, titled(name)[0]]);
  return h("div", names.length > 1 && h("div.controls", choice("Variable to plot", names, series[0].name, draw)), area);
}

function dateAxis(start, end, clock, minutes) {
  const values = Array.from({ length: (end - start) / (minutes * MINUTE) }, (_, at) => start + at * minutes * MINUTE);
  return {
    values,
    title: (time) => `Mean of ${minutes * MINUTE === DAY ? "the day" : "the days"} from ${clock.date(time)}`,
    ticks: (pixels) => values.filter((_, at) => at % Math.ceil((110 * values.length) / Math.max(pixels, 110)) === 0),
    tick: clock.date,
  };
}
