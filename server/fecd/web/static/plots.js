// What every plot shares: the theme's colours, a size that follows its box, and its key.

import { drawing, element } from "./dom.js";

export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export function axis(options) {
  const line = { stroke: () => colour("line"), width: 1 };
  return { stroke: () => colour("muted"), grid: line, ticks: { show: false }, ...options };
}

/** A uPlot inside `box`. Its `destroy` also stops it from following the box and the theme. */
export function makePlot(box, options, data) {
  const width = () => Math.max(box.clientWidth, 200);
  const defaults = { width: width(), legend: { show: false }, cursor: { show: false } };
  const plot = new uPlot({ ...defaults, ...options }, data, box);

  const observer = new ResizeObserver(() => plot.setSize({ width: width(), height: options.height }));
  observer.observe(box);
  const theme = matchMedia("(prefers-color-scheme: dark)");
  theme.onchange = () => plot.redraw(true, true);

  plot.hooks.destroy = [() => {
    observer.disconnect();
    theme.onchange = null;
  }];
  return plot;
}

/** One entry of a key: a sample of the line, and its name. */
export function keyEntry(text, tone, dash = []) {
  const line = drawing("line", { x2: 26, y1: 5, y2: 5, "stroke-dasharray": dash.join(" ") });
  line.style.stroke = `var(--${tone})`;
  return element("li", {}, drawing("svg", { "aria-hidden": true }, line), text);
}
