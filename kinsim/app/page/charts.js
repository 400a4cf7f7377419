// Lines in their bands, and pyramids. The pointer or the arrow keys show the figures behind them.
import { byId, fill, html, svg } from "./tools.js";

// As in the report: Okabe and Ito's colours, and dashes so that colour is never the only sign.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#1F2933"];
const DASHES = [null, "7 4", "9 3 2 3", "2 3", "14 4", "8 3 2 3 2 3"];

export const lookOf = (place) => ({
  stroke: COLOURS[place % COLOURS.length],
  "stroke-dasharray": DASHES[place % DASHES.length],
  "stroke-width": 2.2,
  "stroke-linejoin": "round",
  fill: "none",
});

export const swatch = (look) => svg("svg", { class: "swatch", width: 26, height: 10, "aria-hidden": "true" },
  svg("path", { d: "M0 5H26", ...look, "stroke-width": 3 }));

function ticks(low, high, most) {
  const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((times) => times * power).find((size) => size >= rough);
  const first = Math.ceil(low / step - 1e-9), last = Math.floor(high / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, place) => (first + place) * step);
}

const tickText = (value) => (value + 0).toLocaleString("en", { maximumSignificantDigits: 6 }).replace("-", "−");
const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
const path = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
const known = (lines) => lines.flatMap((line) => line.points).filter((point) => point.value !== null);
const span = (numbers) => numbers.reduce(
  ([low, high], one) => [Math.min(low, one), Math.max(high, one)], [Infinity, -Infinity]);

// The range to draw. Two replicates give huge intervals, which must not flatten the lines.
export function rangeOf(lines, fromZero) {
  const points = known(lines);
  let [low, high] = span([...points.map((point) => point.value), ...(fromZero ? [0] : [])]);
  const room = (high - low || Math.abs(high) || 1) * 0.4, positive = low >= 0;
  const ends = span([low, high, ...points.flatMap((point) => (point.low === null ? [] : [point.low, point.high]))]);
  [low, high] = [Math.max(ends[0], low - room), Math.min(ends[1], high + room)];
  if (positive && low >= 0 && low <= high / 2) low = 0;
  const margin = (high - low || Math.abs(high) || 1) * 0.05;
  return [low === 0 ? 0 : low - margin, high + margin];
}

function stretches(points, key) {
  const found = [[]];
  for (const point of points) point[key] === null ? found.push([]) : found.at(-1).push(point);
  return found.filter((stretch) => stretch.length);
}

export function hideTip() {
  byId("tip").hidden = true;
}

function showTip(box, x, heading, whom, rows) {
  const tip = fill(byId("tip"), html("strong", {}, heading), html("p", {}, whom), rows.map(({ name, look, point }) =>
    html("div", { class: "reading" }, swatch(look), html("span", {}, name), html("b", {}, point.text || "no figure"),
      point.text && html("small", {}, [
        point.interval ? `95% interval ${point.interval}` : "no interval",
        point.people && `${point.people} people in the nation`,
        point.n && `n = ${point.n}`,
      ].filter(Boolean).join(" · ")))),
  rows.some(({ point }) => point.n) && html("p", {}, html("small", {}, "n is the number counted, in all replicates together.")));
  tip.hidden = false;
  const at = box.left + x, { offsetWidth: wide, offsetHeight: tall } = tip, page = document.documentElement.clientWidth;
  const beside = at + 16 + wide < page ? at + 16 : at - 16 - wide;
  const top = beside > 0 ? box.top + 8 : box.bottom + tall < innerHeight ? box.bottom : box.top - tall;
  tip.style.left = `${Math.max(8, beside)}px`;
  tip.style.top = `${Math.max(8, Math.min(top, innerHeight - tall - 8))}px`;
}

// A figure is kept while its data change, so that it keeps the keyboard's focus.
class Figure {
  constructor() {
    this.caption = html("figcaption");
    this.plot = html("div", {
      class: "plot", tabindex: 0, role: "group",
      onpointermove: (event) => this.pointAt(event),
      onpointerdown: (event) => this.pointAt(event),
      onpointerleave: (event) => event.pointerType === "mouse" && this.choose(null),
      onblur: () => this.choose(null),
      onfocus: () => this.plot.matches(":focus-visible") && this.choose(this.count - 1),
      onkeydown: (event) => this.step(event),
    });
    this.element = html("figure", {}, this.caption, this.plot);
    [this.chosen, this.count] = [null, 0];
    new ResizeObserver(() => this.width !== this.plot.clientWidth && requestAnimationFrame(() => this.redraw()))
      .observe(this.element);
  }

  show(data) {
    this.data = data;
    fill(this.caption, html("strong", {}, data.title), html("span", {}, data.below));
    this.plot.ariaLabel = `${data.title}. ${data.below}. The arrow keys read out its figures.`;
    this.redraw();
  }

  redraw() {
    this.width = this.plot.clientWidth;
    if (!this.data || !this.width) return;
    this.count = 0;
    fill(this.plot, known(this.data.lines).length ? this.draw() : html("p", { class: "empty" }, "There is nobody to count."));
    if (this.chosen !== null) this.choose(this.chosen);
  }

  pointAt(event) {
    const box = this.plot.getBoundingClientRect();
    if (this.count) this.choose(this.nearest(event.clientX - box.left, event.clientY - box.top));
  }

  step(event) {
    const move = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, Home: -Infinity, End: Infinity }[event.key];
    if (event.key === "Escape") this.choose(null);
    if (move === undefined) return;
    event.preventDefault();
    this.choose((this.chosen ?? 0) + move);
  }

  choose(place) {
    this.chosen = place === null || !this.count ? null : Math.max(0, Math.min(place, this.count - 1));
    if (this.marks) fill(this.marks);
    if (this.chosen === null) hideTip();
    else showTip(this.plot.getBoundingClientRect(), ...this.mark(this.chosen));
  }
}

// Its data: title, below, unit, across (the x axis's name), lines of {arm, look, points}, and a range.
export class LineChart extends Figure {
  draw() {
    const { lines, unit, across, fromZero, range } = this.data;
    const width = this.width, height = Math.round(Math.min(this.data.tallest ?? 340, Math.max(250, width * 0.6)));
    const [low, high] = range ?? rangeOf(lines, fromZero), up = ticks(low, high, 6);
    const left = 14 + 7 * Math.max(...up.map((value) => tickText(value).length)), right = width - 16;
    const top = 26, foot = height - (across ? 42 : 24);
    this.xs = [...new Set(known(lines).map((point) => point.x))].sort((a, b) => a - b);
    const [first, last] = this.data.xRange ?? (this.xs.length > 1 ? [this.xs[0], this.xs.at(-1)] : [this.xs[0] - 1, this.xs[0] + 1]);
    const x = (this.x = scale(first, last, left, right)), y = (this.y = scale(low, high, foot, top));
    // Until an arm parts from the first, one band does for both; two would turn to mud.
    const own = (points) => {
      const same = (point, at) => ["x", "low", "high"].every((key) => lines[0].points[at]?.[key] === point[key]);
      const parting = points.findIndex((point, at) => !same(point, at));
      return points === lines[0].points ? points : parting < 0 ? [] : points.slice(Math.max(0, parting - 1));
    };
    const band = ({ points, look }) => stretches(own(points), "low").map((some) => svg("path", {
      class: "band", fill: look.stroke, stroke: look.stroke, opacity: Math.min(0.2, 0.45 / lines.length),
      "stroke-width": some.length > 1 ? 0 : 8,
      d: path([...some.map((p) => [x(p.x), y(p.high)]), ...some.map((p) => [x(p.x), y(p.low)]).reverse()]),
    }));
    const line = ({ points, look }) => stretches(points, "value").map((some) => some.length > 1
      ? svg("path", { class: "line", d: path(some.map((p) => [x(p.x), y(p.value)])), ...look })
      : svg("circle", { class: "line", cx: x(some[0].x), cy: y(some[0].value), r: 3.5, fill: look.stroke }));
    [this.count, this.top, this.foot] = [this.xs.length, top, foot];
    return svg("svg", { width, height, "aria-hidden": "true" },
      svg("text", { x: 0, y: 12 }, unit),
      up.map((value) => [
        svg("path", { class: value === 0 ? "axis" : "grid", d: `M${left} ${y(value)}H${right}` }),
        svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, tickText(value))]),
      ticks(first, last, width / (last < 1000 ? 50 : 70)).filter(Number.isInteger).map((value) => [
        svg("path", { class: "tick", d: `M${x(value)} ${foot}v5` }),
        svg("text", { x: x(value), y: foot + 18, "text-anchor": "middle" }, String(value))]),
      across && svg("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, across),
      // An inner picture, whose edges cut off a band that is wider than the plot.
      svg("svg", { y: top, width, height: foot - top, viewBox: `0 ${top} ${width} ${foot - top}` }, lines.map(band)),
      // Where arms coincide, as before a policy, it is the baseline that shows.
      [...lines].reverse().map(line), (this.marks = svg("g")));
  }

  nearest(across) {
    const distances = this.xs.map((value) => Math.abs(this.x(value) - across));
    return distances.indexOf(Math.min(...distances));
  }

  mark(place) {
    const at = this.xs[place], cx = this.x(at);
    const rows = this.data.lines.map(({ arm, look, points }) => ({ name: arm, look, point: points.find((p) => p.x === at) }))
      .filter((row) => row.point);
    fill(this.marks, svg("path", { class: "tick", d: `M${cx} ${this.top}V${this.foot}` }),
      rows.map(({ look, point }) => point.value !== null &&
        svg("circle", { cx, cy: this.y(point.value), r: 4.5, fill: look.stroke, stroke: "#fff", "stroke-width": 1.5 })));
    return [cx, rows[0].point.when, this.data.below, rows];
  }
}

// The first arm is shaded, and the rest are outlines. Each arm's points are women, then men, by age.
export class Pyramid extends Figure {
  draw() {
    const { lines, widest } = this.data, bars = lines[0].points, groups = (this.groups = bars.length / 2);
    const width = this.width, height = width < 500 ? 400 : 450, left = 46, right = width - 8, top = 24, foot = height - 42;
    const x = (this.x = scale(-widest, widest, left, right)), y = (this.y = scale(0, groups, foot, top));
    const side = (point) => (point.sex === "male" ? -1 : 1) * (point.value ?? 0);
    const outline = (points) => path([[x(0), y(0)],
      ...points.flatMap((point, age) => [[x(side(point)), y(age)], [x(side(point)), y(age + 1)]]), [x(0), y(groups)]]);
    this.count = bars.length;
    return svg("svg", { width, height, "aria-hidden": "true" },
      ticks(-widest, widest, width / 60).map((value) => [
        svg("path", { class: "grid", d: `M${x(value)} ${top}V${foot}` }),
        svg("text", { x: x(value), y: foot + 16, "text-anchor": "middle" }, tickText(Math.abs(value)))]),
      bars.slice(0, groups).map(({ ages }, age) => svg("text", { x: left - 8, y: y(age + 0.5) + 4, "text-anchor": "end" }, ages)),
      bars.map((point, place) => svg("rect", {
        class: "bar", x: Math.min(x(0), x(side(point))), y: y((place % groups) + 1) + 0.5,
        width: Math.abs(x(side(point)) - x(0)), height: y(0) - y(1) - 1,
        fill: lines[0].look.stroke, opacity: lines.length > 1 ? 0.3 : 0.7,
      })),
      lines.slice(1).map(({ points, look }) => [points.slice(0, groups), points.slice(groups)].map(
        (half) => svg("path", { d: outline(half), ...look, "stroke-width": 1.8 }))),
      svg("path", { d: `M${x(0)} ${top}V${foot}`, stroke: "#fff", "stroke-width": 2 }),
      svg("text", { x: left - 8, y: 14, "text-anchor": "end" }, "Age"),
      svg("text", { class: "strong", x: x(-widest / 2), y: 14, "text-anchor": "middle" }, "Male"),
      svg("text", { class: "strong", x: x(widest / 2), y: 14, "text-anchor": "middle" }, "Female"),
      svg("text", { x: x(0), y: height - 6, "text-anchor": "middle" }, this.data.unit), (this.marks = svg("g")));
  }

  nearest(across, down) {
    const age = Math.floor((this.y(0) - down) / (this.y(0) - this.y(1)));
    return 2 * Math.max(0, Math.min(age, this.groups - 1)) + (across > this.x(0));
  }

  mark(place) {
    const age = place >> 1, female = place % 2, { lines, widest, year, whom } = this.data;
    const rows = lines.map(({ arm, look, points }) => ({ name: arm, look, point: points[age + (female ? 0 : this.groups)] }));
    fill(this.marks, svg("rect", {
      class: "tick", x: this.x(female ? 0 : -widest), y: this.y(age + 1), width: this.x(widest) - this.x(0), height: this.y(0) - this.y(1),
    }));
    const heading = `${female ? "Females" : "Males"} aged ${rows[0].point.ages}, on 1 January ${year}`;
    return [this.x(female ? widest : 0), heading, `As a share of ${whom}`, rows];
  }
}
