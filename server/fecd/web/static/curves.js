// Curves: runs a sweep in the server, and plots each point and its interval as it arrives.

import { byId, element, table, tableRow } from "./dom.js";
import { axis, colour, keyEntry, makePlot } from "./plots.js";
import { stream } from "./service.js";

const MAX_BITS = 30_000_000; // for each point
const INPUTS = ["codes", "model", "values", "decoder", "rate"];
const DOUBLE_CLICK_MILLISECONDS = 500;
const TONES = ["accent", "good", "warn", "purple", "bad"];
const MARKERS = ["●", "■", "▲", "◆", "✚", "★"];
const UNCODED_DASH = [2, 4];

let sweep = null; // its codes, its values, and the latest report on each point
let running = null;
let startedAt = 0;
let plot = null;

export function startCurves() {
  byId("sweep-rate").onchange = draw;
  byId("sweep-form").onchange = remember;
  byId("sweep-form").onsubmit = (event) => {
    event.preventDefault();
    if (!running) run();
    else if (Date.now() > startedAt + DOUBLE_CLICK_MILLISECONDS) running.abort();
  };
}

export function showCurves(parameters) {
  for (const name of INPUTS) {
    if (parameters.has(name)) byId(`sweep-${name}`).value = parameters.get(name);
  }
}

function remember() {
  const inputs = INPUTS.map((name) => [name, byId(`sweep-${name}`).value]);
  history.replaceState(null, "", `#curves?${new URLSearchParams(inputs)}`);
}

function clear() {
  sweep = null;
  plot?.destroy();
  plot = null;
  for (const id of ["sweep-legend", "sweep-table"]) byId(id).replaceChildren();
}

async function run() {
  remember();
  clear();
  startedAt = Date.now();
  running = new AbortController();
  byId("sweep-run").textContent = "Stop";
  byId("sweep-problem").textContent = "";
  byId("sweep-status").textContent = "Running…";
  let status = "Done.";
  try {
    const request = readForm();
    sweep = { model: request.model, points: new Map() };
    for await (const point of stream("Simulate", request, running.signal)) {
      sweep.points.set(`${point.code} ${point.value}`, point);
      byId("sweep-progress").value = point.progress;
      status = `Done, with the seed ${point.seed}. Bars are 95% intervals, and ↓ is an upper bound.`;
      draw();
    }
  } catch (error) {
    status = "Stopped.";
    if (error.name !== "AbortError") byId("sweep-problem").textContent = error.message;
  }
  running = null;
  byId("sweep-run").textContent = "Run";
  byId("sweep-status").textContent = status;
}

function readForm() {
  return {
    codesText: byId("sweep-codes").value,
    model: byId("sweep-model").value,
    valuesText: byId("sweep-values").value,
    decoders: [byId("sweep-decoder").value],
    maxBits: MAX_BITS,
  };
}

function draw() {
  if (!sweep?.points.size) return;
  const distinct = (field) => [...new Set([...sweep.points.values()].map((point) => point[field]))];
  sweep.codes = distinct("code");
  sweep.values = distinct("value").sort((a, b) => a - b);
  const rate = byId("sweep-rate").value;
  const curves = sweep.codes.map((code, index) => ({
    code,
    tone: TONES[index % TONES.length],
    marker: MARKERS[index % MARKERS.length],
    estimates: sweep.values.map((value) => sweep.points.get(`${code} ${value}`)?.[rate]),
  }));
  drawPlot(curves);
  drawKey(curves);
  drawTable(rate);
}

function drawPlot(curves) {
  // Each point is drawn from its estimate, so the range is that of the intervals and the theory.
  const ends = curves.flatMap(({ estimates }) => estimates.flatMap((each) => [each?.low, each?.high, each?.theory]));
  const decades = ends.filter((end) => end > 0).map(Math.log10);
  const range = [10 ** Math.floor(Math.min(...decades, -1)), 1];

  const points = { show: sweep.values.length === 1 }; // since one value makes no line
  const line = (tone, dash) => ({ stroke: () => colour(tone), dash, width: 1.5, points });
  const column = ({ estimates }, field) => estimates.map((each) => each?.[field] || null);
  const powersOfTen = (_, ticks) => ticks.map((tick) => tick?.toExponential(0) ?? "");
  const isDecade = (tick) => Math.abs(Math.log10(tick) - Math.round(Math.log10(tick))) < 1e-9;
  const decadesOnly = (_, ticks) => ticks.map((tick) => (isDecade(tick) ? tick : null));

  const options = {
    height: 400,
    series: [{}, line("muted", UNCODED_DASH), ...curves.map(({ tone }) => line(tone))],
    scales: {
      x: scaleOfX(),
      y: { distr: 3, range },
    },
    axes: [
      axis({ label: `x, in ${sweep.model}`, size: 30, values: (_, ticks) => ticks.map((tick) => (tick === null ? "" : Number(tick.toPrecision(6)))) }),
      axis({ label: byId("sweep-rate").selectedOptions[0].text, filter: decadesOnly, values: powersOfTen }),
    ],
    hooks: { draw: [(self) => curves.forEach((curve) => drawPoints(self, curve))] },
  };
  options.axes[1].grid = { ...options.axes[1].grid, filter: decadesOnly };

  const data = [sweep.values, column(curves[0], "uncoded"), ...curves.map((curve) => column(curve, "theory"))];
  plot?.destroy();
  plot = makePlot(byId("sweep-plot"), options, data);
}

/** Chances get a logarithmic axis, and decibels a plain one. */
function scaleOfX() {
  const [first, last] = [sweep.values[0], sweep.values.at(-1)];
  const areChances = first > 0 && last < 1 && !/e[bs]n0/.test(sweep.model);
  if (areChances) return { time: false, distr: 3, range: [first / 1.5, last * 1.5] };
  const margin = (last - first) / 40 || 1;
  return { time: false, range: [first - margin, last + margin] };
}

function drawPoints(self, { tone, marker, estimates }) {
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

  estimates.forEach((estimate, index) => {
    if (!estimate?.high) return;
    const x = self.valToPos(sweep.values[index], "x", true);
    const y = (value) => self.valToPos(value, "y", true);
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

function drawKey(curves) {
  const has = ({ estimates }, field) => estimates.some((each) => each?.[field]);
  const entries = curves.flatMap((curve) => {
    const marker = element("span", { "aria-hidden": true }, `${curve.marker} `);
    marker.style.color = `var(--${curve.tone})`;
    const measured = element("li", {}, marker, curve.code);
    return has(curve, "theory") ? [measured, keyEntry("its theory", curve.tone)] : [measured];
  });
  if (has(curves[0], "uncoded")) entries.push(keyEntry("no code", "muted", UNCODED_DASH));
  byId("sweep-legend").replaceChildren(...entries);
}

function drawTable(rate) {
  const figure = (value) => value?.toExponential(2) ?? "";
  const rows = [...sweep.points.values()].map((point) => {
    const { errors, rate: measured, low, high, theory } = point[rate];
    let note = point.cutShort ? "too few errors" : "";
    if (!point.done) note = "not finished";
    const interval = `${figure(low)} to ${figure(high)}`;
    return tableRow([point.code, point.value, errors, figure(measured), interval, figure(theory), note]);
  });
  byId("sweep-table").replaceChildren(table(["code", "x", "errors", "rate", "95% interval", "theory", ""], rows));
}
