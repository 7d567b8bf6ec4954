// The three charts: a trend, cost against size, and the distribution of times.
"use strict";

const PLOT = { width: 500, height: 210, left: 62, right: 478, top: 12, bottom: 184 };

/** @typedef {{ at: (value: number) => number, ticks: number[] }} Scale */

/**
 * A scale over `values`, with round ticks. It is logarithmic if they span orders of magnitude.
 * @param {number[]} values
 * @param {number} from
 * @param {number} to
 * @returns {Scale}
 */
function scale(values, from, to) {
  let low = values.reduce((a, b) => Math.min(a, b));
  let high = values.reduce((a, b) => Math.max(a, b));
  if (low > 0 && high / low > 50) {
    const [first, last] = [Math.log10(low), Math.log10(high)];
    const ticks = [];
    const stride = Math.ceil((last - first) / 5);
    for (let power = Math.ceil(first); power <= last; power += stride) ticks.push(10 ** power);
    return { at: (value) => from + ((Math.log10(Math.max(value, low)) - first) / (last - first)) * (to - from), ticks };
  }
  // A change of a few instructions in millions should not fill the chart.
  const margin = Math.max((high - low) * 0.08, high * 0.005) || 1;
  [low, high] = [Math.max(0, low - margin), high + margin];
  const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
  const stride = unit * ([1, 2, 5].find((factor) => (high - low) / (unit * factor) <= 5) ?? 10);
  const ticks = [];
  for (let tick = Math.ceil(low / stride); tick * stride <= high; tick++) ticks.push(tick * stride);
  return { at: (value) => from + ((value - low) / (high - low)) * (to - from), ticks };
}

/**
 * A value in a few characters.
 * @param {number} value
 * @param {string} metric
 */
function brief(value, metric) {
  const units = metric.endsWith("_ns") ? [" ns", " µs", " ms", " s"] : ["", "k", "M", "G"];
  const power = Math.max(0, Math.min(3, Math.floor(Math.log10(value || 1) / 3)));
  return `${Number((value / 1000 ** power).toPrecision(4))}${units[power]}`;
}

/**
 * A chart with its axes' labels, each a position and a text.
 * @param {string} description
 * @param {[number, string][]} across
 * @param {[number, string][]} up
 * @param {Node[]} marks
 */
function chart(description, across, up, marks) {
  return svg("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img", "aria-label": description, class: "chart" }, [
    svg("line", { x1: PLOT.left, x2: PLOT.right, y1: PLOT.bottom, y2: PLOT.bottom }),
    ...up.flatMap(([y, text]) => [
      svg("line", { x1: PLOT.left, x2: PLOT.right, y1: y, y2: y }),
      svg("text", { x: PLOT.left - 8, y: y + 4, "text-anchor": "end" }, [text]),
    ]),
    ...across.map(([x, text]) => svg("text", { x, y: PLOT.bottom + 18, "text-anchor": "middle" }, [text])),
    ...marks,
  ]);
}

/** @type {(axis: Scale, metric: string) => [number, string][]} */
const labels = (axis, metric) => axis.ticks.map((tick) => [axis.at(tick), brief(tick, metric)]);

/** @type {(cx: number, cy: number, kind: string, title: string) => Node} */
const dot = (cx, cy, kind, title) => svg("circle", { cx, cy, r: kind === "step" ? 5 : 3, class: kind }, [svg("title", {}, [title])]);

/** @param {Detail} detail */
function trendChart({ trend, steps }) {
  const points = trend.flatMap((value, at) => (value === null ? [] : [{ value, at }]));
  const y = scale(points.map(({ value }) => value), PLOT.bottom, PLOT.top);
  /** @param {number} at */
  const x = (at) => PLOT.left + ((at + 0.5) / trend.length) * (PLOT.right - PLOT.left);
  const named = points.filter((_, index) => index % Math.ceil(points.length / 5) === 0);
  return chart("The value at each recorded commit", named.map(({ at }) => [x(at), REPORT.commits[at][0].slice(0, 7)]), labels(y, REPORT.trend_metric), [
    svg("polyline", { points: points.map(({ value, at }) => `${x(at)},${y.at(value)}`).join(" ") }),
    ...points.map(({ value, at }) =>
      dot(x(at), y.at(value), steps.includes(at) ? "step" : "head", `${value.toLocaleString("en")} at ${REPORT.commits[at].join(" ")}`),
    ),
  ]);
}

/** @param {Fit} fit */
function fitChart(fit) {
  const points = [...fit.points].sort((a, b) => a.size - b.size);
  const x = scale(points.map(({ size }) => size), PLOT.left, PLOT.right);
  const y = scale(points.flatMap(({ value, fitted }) => (fitted > 0 ? [value, fitted] : [value])), PLOT.bottom, PLOT.top);
  return chart(`Cost against size: ${fit.formula}`, labels(x, ""), labels(y, fit.metric), [
    svg("polyline", { class: "fitted", points: points.map(({ size, fitted }) => `${x.at(size)},${y.at(fitted)}`).join(" ") }),
    ...points.map(({ name, size, value }) => dot(x.at(size), y.at(value), "head", `${name}: ${brief(value, fit.metric)}`)),
  ]);
}

/**
 * Histograms of the base and the head over one axis. The slowest 2% fall into the last bar.
 * @param {[number[], number[]]} samples each in rising order
 */
function distributionChart(samples) {
  const BARS = 40;
  const x = scale(samples.flatMap((side) => side.slice(0, Math.ceil(side.length * 0.98))), PLOT.left, PLOT.right);
  const width = (PLOT.right - PLOT.left) / BARS;
  const shares = samples.map((side) => {
    const share = Array.from({ length: BARS }, () => 0);
    for (const time of side) share[Math.min(BARS - 1, Math.floor((x.at(time) - PLOT.left) / width))] += 1 / side.length;
    return share;
  });
  const tallest = Math.max(...shares.flat());
  const bars = shares.flatMap((share, side) =>
    share.flatMap((fraction, at) => {
      const height = (fraction / tallest) * (PLOT.bottom - PLOT.top);
      const box = { x: PLOT.left + at * width, y: PLOT.bottom - height, width: width - 1, height };
      return fraction > 0 ? [svg("rect", { ...box, class: side === 0 ? "base" : "head" })] : [];
    }),
  );
  return chart("The distribution of times", labels(x, "time_ns"), [[PLOT.top, `${Math.round(tallest * 100)}%`]], bars);
}
