// The plot of a sweep. Both axes are plain ones, over figures that are already logarithms where they
// need to be, with a bounded number of ticks. uPlot's own log axes never finish on very small figures.

import { axis, colour, makePlot } from "./plots.js";

export const UNCODED_DASH = [2, 4];
export const LOWEST_DECADE = -12;
const MOST_TICKS = 8;

/** A uPlot of `curves`, each of which has an estimate for each of the sweep's values. */
export function plotCurves(box, sweep, curves, measure) {
  const x = axisOfX(sweep);
  const ends = curves.flatMap(({ estimates }) => estimates.flatMap((each) => [each?.low, each?.high, each?.theory]));
  const lowest = ends.filter((end) => end > 0).reduce((least, end) => Math.min(least, end), 0.1);
  const floor = Math.max(Math.floor(Math.log10(lowest)), LOWEST_DECADE);

  const points = { show: sweep.values.length === 1 }; // since one value makes no line
  const line = (tone, dash) => ({ stroke: () => colour(tone), dash, width: 1.5, points });
  const column = ({ estimates }, field) => estimates.map((each) => (each?.[field] ? Math.log10(each[field]) : null));
  const options = {
    height: 400,
    series: [{}, line("muted", UNCODED_DASH), ...curves.map(({ tone }) => line(tone))],
    scales: { x: { time: false, range: [-0.03, 1.03] }, y: { range: [floor, 0] } },
    axes: [
      axis({ label: `x, in ${sweep.model}`, size: 30, splits: () => x.ticks.map(x.place), values: () => x.ticks.map(String) }),
      axis({ label: measure, splits: () => evenTicks(floor, 0, 1), values: (_, decades) => decades.map((each) => `1e${each}`) }),
    ],
    hooks: { draw: [(self) => curves.forEach((curve) => drawPoints(self, sweep.values.map(x.place), curve))] },
  };
  const theory = curves.map((curve) => column(curve, "theory"));
  return makePlot(box, options, [sweep.values.map(x.place), column(curves[0], "uncoded"), ...theory]);
}

/** The ticks, and each value's place from 0 to 1. Chances get a logarithmic axis, and decibels a plain one. */
function axisOfX({ values, model }) {
  const [first, last] = [values[0], values.at(-1)];
  const areChances = first > 0 && last < 1 && last >= 10 * first && !/e[bs]n0/.test(model);
  const scaled = areChances ? Math.log10 : (value) => value;
  const width = scaled(last) - scaled(first);
  const place = (value) => (width > 0 ? (scaled(value) - scaled(first)) / width : 0.5);
  if (!(width > 0 && width < Infinity)) return { place, ticks: [first] };

  const ticks = evenTicks(scaled(first), scaled(last), areChances ? 1 : 0);
  return { place, ticks: ticks.map((tick) => (areChances ? Number(`1e${tick}`) : Number(tick.toPrecision(10)))) };
}

/** Round numbers from `low` to `high`, at least `leastStep` apart. */
function evenTicks(low, high, leastStep) {
  const least = Math.max((high - low) / MOST_TICKS, leastStep);
  const unit = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((times) => times * unit).find((each) => each >= least);
  const start = Math.ceil(low / step);
  const ticks = Array.from({ length: MOST_TICKS + 1 }, (_, index) => (start + index) * step);
  return ticks.filter((tick) => tick <= high + step / 1000);
}

function drawPoints(self, places, { tone, marker, estimates }) {
  const { ctx } = self;
  ctx.save();
  ctx.setLineDash([]);
  Object.assign(ctx, {
    strokeStyle: colour(tone),
    fillStyle: colour(tone),
    lineWidth: 1.5 * devicePixelRatio,
    font: `${12 * devicePixelRatio}px sans-serif`,
    textAlign: "center",
    textBaseline: "middle",
  });

  const y = (chance) => self.valToPos(Math.max(Math.log10(chance), LOWEST_DECADE), "y", true);
  estimates.forEach((estimate, index) => {
    if (!estimate?.high) return;
    const x = self.valToPos(places[index], "x", true);
    if (!estimate.rate) {
      // No error was seen, so the truth is somewhere below this cap.
      ctx.strokeRect(x - 6 * devicePixelRatio, y(estimate.high), 12 * devicePixelRatio, 0);
      ctx.fillText("↓", x, y(estimate.high) + 8 * devicePixelRatio);
      return;
    }
    ctx.beginPath();
    ctx.moveTo(x, y(estimate.high));
    ctx.lineTo(x, y(estimate.low || estimate.rate));
    ctx.stroke();
    ctx.fillText(marker, x, y(estimate.rate));
  });
  ctx.restore();
}
