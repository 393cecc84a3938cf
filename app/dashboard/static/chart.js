// A uPlot chart that follows its width and the colour scheme, and is read by pointer or by arrow keys.

import { fill, h } from "./dom.js";
import { DAY, HOUR, MINUTE, exact, number } from "./format.js";

const DARK = matchMedia("(prefers-color-scheme: dark)");
const FONT = "system-ui, sans-serif";

/** The axis reaches an ignored value only if it is within this many times the size of the others. */
const FARTHEST_IGNORED = 5;

/**
 * label, unit, height
 * x       { values, title(value), ticks(pixels), tick(value) }, and optionally the `range` to span, and the
 *         number of values in a `page`, which the keys Page Up and Page Down move by
 * lines   [{ label, values, colour, dash, dots, ignored }], where a colour names a CSS variable
 * band    { label, lower, upper, colour }
 * levels  [{ label, value, colour }], drawn across, or only `from` one place on the x-axis `to` another
 * origin  { label, value }, drawn down
 * floor   a value that the axis reaches down to
 * spans   [{ start, end }], shaded as flagged
 */
export function chart(spec) {
  const element = document.createElement("line-chart");
  element.spec = { lines: [], levels: [], spans: [], height: 220, ...spec };
  return element;
}

/** Every interval from `start` to before `end`, on a substation's clock. `place` lines readings up with them. */
export function timeAxis(start, end, clock, minutes = 60) {
  const length = minutes * MINUTE;
  const values = Array.from({ length: Math.ceil((end - start) / length) }, (_, place) => start + place * length);
  const wholeHours = values.filter((time) => minutes === 60 || clock.time(time).endsWith(":00"));
  const hourOf = new Map(wholeHours.map((time) => [time, parseInt(clock.time(time))]));
  return {
    values,
    page: DAY / length,
    title: (time) => `${clock.moment(time)}–${clock.time(time + length)}`,
    ticks(pixels) {
      const step = [3, 6, 12, 24, 48, 96].find((hours) => (pixels * hours * HOUR) / (end - start) >= 56) ?? 168;
      const round = wholeHours.filter((time) => hourOf.get(time) % Math.min(step, 24) === 0);
      return round.filter((_, place) => place % Math.max(1, step / 24) === 0);
    },
    tick: (time) => (hourOf.get(time) ? clock.time(time) : clock.day(time).split(" ", 2).join(" ")),
    place(readings, valueOf) {
      const found = new Map(readings.map((each) => [Date.parse(each.timestamp) / 1000, valueOf(each)]));
      return values.map((time) => found.get(time) ?? null);
    },
  };
}

/** An axis with ticks at whole numbers, such as lead times or the hours of a day. */
export function countAxis(values, title, tick = String) {
  const extent = values.at(-1) - values[0] + 1;
  const step = (pixels) => [1, 2, 3, 6, 12].find((each) => (pixels * each) / extent >= 48) ?? 24;
  return { values, title, tick, ticks: (pixels) => values.filter((value) => value % step(pixels) === 0) };
}

class LineChart extends HTMLElement {
  #plot;
  #area = h("div.plot");
  #readout = h("div.readout", { hidden: true, "aria-live": "polite" });
  #resizes = new ResizeObserver(() => requestAnimationFrame(() => this.#fit()));
  #redraw = () => this.#draw();

  connectedCallback() {
    const { label, lines, band, levels, spans, height } = this.spec;
    const key = (kind, colour, text) => h("li", h(`i.${kind}`, { style: { "--colour": `var(--${colour})` } }), text);
    const legend = [
      lines.map((line) => key(line.dots ? "dot" : line.dash ? "dashed" : "solid", line.colour, line.label)),
      band && key("area", band.colour, band.label),
      levels.map((level) => key("dashed", level.colour, level.label)),
      spans.length > 0 && key("area", "warning", "Flagged hours"),
    ];
    Object.assign(this.#area, {
      tabIndex: 0,
      role: "img",
      ariaLabel: `${label}. Use the arrow keys to read its values.`,
    });
    this.#area.style.height = `${height}px`;
    this.#area.onkeydown = (event) => this.#step(event);
    this.#area.onblur = () => this.#plot?.setCursor({ left: -10, top: -10 });
    fill(this, this.#area, this.#readout, h("ul.legend", legend));
    this.#draw();
    this.#resizes.observe(this);
    DARK.addEventListener("change", this.#redraw);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    DARK.removeEventListener("change", this.#redraw);
    this.#plot?.destroy();
    this.#plot = null;
  }

  #fit() {
    if (this.#plot && this.#plot.width !== this.clientWidth) {
      this.#plot.setSize({ width: this.clientWidth, height: this.spec.height });
    }
  }

  #colour = (name) => getComputedStyle(this).getPropertyValue(`--${name}`).trim();

  #draw() {
    const { x, lines, band, unit, height } = this.spec;
    const colour = this.#colour;
    const edges = band ? [band.upper, band.lower] : [];
    const axis = { stroke: colour("muted"), font: `12px ${FONT}`, ticks: { show: false } };
    const grid = { stroke: colour("grid"), width: 1 };
    const labels = (_, ticks) => ticks.map(exact);
    const series = lines.map((line) => ({
      auto: !line.ignored,
      stroke: colour(line.colour),
      width: line.dots ? 0 : 2,
      dash: line.dash && [5 * uPlot.pxRatio, 4 * uPlot.pxRatio],
      points: { show: !!line.dots, filter: line.dots ? null : lonely, size: 6, fill: colour(line.colour) },
    }));
    const options = {
      width: this.clientWidth,
      height,
      padding: [20, 20, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, setScale: false }, points: { show: false } },
      scales: { x: { time: false, range: x.range }, y: { range: (_, low, high) => this.#range(low, high) } },
      series: [{}, ...edges.map(() => ({ width: 0.01, stroke: "transparent", points: { show: false } })), ...series],
      bands: band ? [{ series: [1, 2], fill: `${colour(band.colour)}33` }] : [],
      axes: [
        { ...axis, grid, size: 28, splits: (u) => x.ticks(u.width - 70), values: (_, ticks) => ticks.map(x.tick) },
        { ...axis, grid, size: 54, space: height < 200 ? 20 : 34, values: labels },
      ],
      hooks: { drawAxes: [(u) => this.#annotate(u, unit)], setCursor: [(u) => this.#read(u)] },
    };
    this.#plot?.destroy();
    this.#plot = new uPlot(options, [x.values, ...edges, ...lines.map((line) => line.values)], this.#area);
  }

  /** A limit or an ignored value far beyond the load would flatten the curve, so the axis leaves it out. */
  #range(low, high) {
    const farthest = FARTHEST_IGNORED * Math.max(Math.abs(low), Math.abs(high)) || Infinity;
    const ignored = this.spec.lines.flatMap((line) => (line.ignored ? line.values : []));
    const drawn = [low, high, ...ignored].filter((value) => value != null && Math.abs(value) <= farthest);
    if (!drawn.length) return [0, 1];
    [low, high] = [Math.min(...drawn), Math.max(...drawn)];
    const reach = 1.5 * Math.max(high - low, Math.abs(high) / 2);
    const levels = this.spec.levels.map(({ value }) => value).filter((at) => at > low - reach && at < high + reach);
    [low, high] = [Math.min(low, this.spec.floor ?? low, ...levels), Math.max(high, ...levels)];
    const margin = 0.08 * (high - low || Math.abs(high) || 1);
    return [low >= 0 ? Math.max(0, low - margin) : low - margin, high + margin];
  }

  #annotate(plot, unit) {
    const { ctx, bbox } = plot;
    const { spans, levels, origin } = this.spec;
    const ratio = uPlot.pxRatio;
    const across = (value) => Math.min(bbox.left + bbox.width, Math.max(bbox.left, plot.valToPos(value, "x", true)));
    const rule = (colour, dash, ...ends) => {
      Object.assign(ctx, { strokeStyle: this.#colour(colour), lineWidth: 1.25 * ratio });
      ctx.setLineDash(dash.map((length) => length * ratio));
      ctx.stroke(new Path2D(`M ${ends.join(" ")}`));
    };
    const write = (text, left, textAlign) => {
      Object.assign(ctx, { fillStyle: this.#colour("muted"), font: `${12 * ratio}px ${FONT}`, textAlign });
      ctx.fillText(text, left, bbox.top - 7 * ratio);
    };
    ctx.save();
    ctx.textBaseline = "alphabetic";
    ctx.fillStyle = `${this.#colour("warning")}33`;
    spans.forEach(({ start, end }) => ctx.fillRect(across(start), bbox.top, across(end) - across(start), bbox.height));
    for (const { value, colour, from = -Infinity, to = Infinity } of levels) {
      const y = plot.valToPos(value, "y", true);
      if (y >= bbox.top && y <= bbox.top + bbox.height) rule(colour, [6, 4], across(from), y, across(to), y);
    }
    if (origin) {
      rule("muted", [2, 3], across(origin.value), bbox.top, across(origin.value), bbox.top + bbox.height);
      write(origin.label, across(origin.value), "center");
    }
    write(unit, bbox.left - 5 * ratio, "right");
    ctx.restore();
  }

  #read(plot) {
    const { x, lines, band, unit } = this.spec;
    const { idx, left } = plot.cursor;
    this.#readout.hidden = idx == null;
    if (idx == null) return;
    const size = Math.max(Math.abs(plot.scales.y.min), Math.abs(plot.scales.y.max)) / 2;
    const rows = lines.filter((line) => line.values[idx] != null);
    const said = rows.map((line) => [line.label, number(line.values[idx], size)]);
    if (band?.lower[idx] != null) {
      said.push([band.label, `${number(band.lower[idx], size)} to ${number(band.upper[idx], size)}`]);
    }
    const values = said.map(([label, value]) => h("div", h("span", label), h("b", `${value} ${unit}`)));
    fill(this.#readout, h("strong", x.title(x.values[idx])), values);
    const [at, width] = [plot.over.offsetLeft + left, this.#readout.offsetWidth];
    this.#readout.style.left = `${Math.max(0, at + 14 + width < this.clientWidth ? at + 14 : at - 14 - width)}px`;
  }

  #step(event) {
    const { values, page = 1 } = this.spec.x;
    const first = values.findLastIndex((value) => value <= this.spec.origin?.value);
    const now = this.#plot.cursor.idx ?? Math.max(0, first) - 1;
    const moves = { ArrowLeft: now - 1, ArrowRight: now + 1, PageUp: now - page, PageDown: now + page };
    const next = { ...moves, Home: 0, End: values.length - 1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    const value = values[Math.min(values.length - 1, Math.max(0, next))];
    this.#plot.setCursor({ left: this.#plot.valToPos(value, "x"), top: 10 });
  }
}

/** Finds the values without a neighbour, which a line alone would not show. */
function lonely(plot, series) {
  const values = plot.data[series];
  const found = [...values.keys()].filter(
    (at) => values[at] != null && values[at - 1] == null && values[at + 1] == null,
  );
  return found.length ? found : null;
}

customElements.define("line-chart", LineChart);
