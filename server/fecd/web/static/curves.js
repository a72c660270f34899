// Curves: runs a sweep in the server, and plots each point and its interval as it arrives.

import { plotCurves, UNCODED_DASH } from "./curve-plot.js";
import { byId, element, table, tableRow } from "./dom.js";
import { keyEntry } from "./plots.js";
import { stream } from "./service.js";

const MAX_BITS = 30_000_000; // for each point
const INPUTS = ["codes", "model", "values", "decoder", "rate"];
const DOUBLE_CLICK_MILLISECONDS = 500;
const TONES = ["accent", "good", "warn", "purple", "bad"];
const MARKERS = ["●", "■", "▲", "◆", "✚", "★"];
const REDRAW_MILLISECONDS = 250;
const INPUTS_KEY = "fecd-curves";

let sweep = null; // its codes, its values, and the latest report on each point
let running = null;
let startedAt = 0;
let plot = null;
let redraw = null;

export function startCurves() {
  byId("sweep-rate").onchange = draw;
  byId("sweep-form").oninput = remember;
  byId("sweep-form").onsubmit = (event) => {
    event.preventDefault();
    if (!running) run();
    else if (Date.now() > startedAt + DOUBLE_CLICK_MILLISECONDS) running.abort();
  };
}

/** With no inputs in the address, it has those that were last typed in this tab. */
export function showCurves(given) {
  const parameters = given.size ? given : new URLSearchParams(sessionStorage.getItem(INPUTS_KEY) ?? "");
  for (const name of INPUTS) {
    if (parameters.has(name)) byId(`sweep-${name}`).value = parameters.get(name);
  }
}

function remember() {
  const inputs = INPUTS.map((name) => [name, byId(`sweep-${name}`).value]);
  const query = new URLSearchParams(inputs);
  sessionStorage.setItem(INPUTS_KEY, query);
  history.replaceState(null, "", `#curves?${query}`);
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
      status = `Done, with the seed ${point.seed}. Bars are 95% intervals, and ↓ is an upper bound. The plot stops at 1e-12; the table has the rest.`;
      redraw ??= setTimeout(draw, REDRAW_MILLISECONDS);
    }
  } catch (error) {
    status = "Stopped.";
    if (error.name !== "AbortError") byId("sweep-problem").textContent = error.message;
  }
  draw();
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
  clearTimeout(redraw);
  redraw = null;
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
  plot?.destroy();
  plot = plotCurves(byId("sweep-plot"), sweep, curves, byId("sweep-rate").selectedOptions[0].text);
  drawKey(curves);
  drawTable(rate);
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
    let note = point.cutShort ? "too few errors to be exact" : "";
    if (!point.done) note = "not finished";
    const interval = `${figure(low)} to ${figure(high)}`;
    return tableRow([point.code, point.value, errors, figure(measured), interval, figure(theory), note]);
  });
  byId("sweep-table").replaceChildren(table(["code", "x", "errors", "rate", "95% interval", "theory", ""], rows));
}
