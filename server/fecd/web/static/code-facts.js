// The workbench's side panel: a code's sizes, weights, matrices and syndrome table.

import { cDownload } from "./code-download.js";
import { byId, element, plural, table, tableRow } from "./dom.js";

const OPEN_MATRIX_ROWS = 16;

let shown = null;

export function showFacts(analysis, nameOrSpec) {
  if (analysis === shown) return;
  shown = analysis;

  const { code, weightDistribution, cosets } = analysis;
  const parts = [element("h2", {}, code.name || "Your code"), element("p", { class: "hint" }, summary(code))];
  if (code.name && !code.builtIn) parts.push(part("In the registry", registration(code)));
  parts.push(part("For a small chip", cDownload(nameOrSpec)));
  if (weightDistribution.length) parts.push(part("Codewords of each weight", weights(weightDistribution)));
  if (code.generator.length) {
    parts.push(matrix("Generator matrix G", code.generator));
    parts.push(matrix("Parity-check matrix H", code.parityCheck));
  }
  if (cosets.length) parts.push(part("Syndrome table", syndromeTable(cosets)));
  byId("bench-facts").replaceChildren(...parts);
}

/** Marks this syndrome's row of the table, if there is a table. */
export function markCoset(syndrome) {
  for (const row of byId("bench-facts").querySelectorAll("tbody tr")) {
    const isCurrent = row.firstChild.textContent === syndrome;
    row.classList.toggle("current", isCurrent);
    if (isCurrent) {
      const box = row.closest(".scroll");
      box.scrollTop = row.offsetTop - box.clientHeight / 2;
    }
  }
}

function summary({ n, k, d, radius, symbolBits, purpose }) {
  const unit = symbolBits > 1 ? "symbol" : "bit";
  const distance = d ? ` The minimum distance is ${d}.` : "";
  const about = purpose ? ` Used for: ${purpose}.` : "";
  return `A word of ${plural(n, unit)} carries ${k}.${distance} It corrects ${plural(radius, `wrong ${unit}`)}.${about}`;
}

function registration({ owner, spec, fingerprint, earlier }) {
  const lines = [
    owner ? `It belongs to ${owner}.` : "It has no owner, so any admin may change it.",
    ...(spec ? [`Spec: ${spec}`] : []),
    `Newest version: ${fingerprint}`,
    ...earlier.map((each) => `Still decodes: ${each}`),
  ];
  return element("pre", { class: "matrix", tabindex: 0 }, lines.join("\n"));
}

function part(title, content, isOpen = true) {
  return element("details", isOpen ? { open: "" } : {}, element("summary", {}, title), content);
}

function matrix(title, rows) {
  const text = element("pre", { class: "matrix", tabindex: 0 }, rows.join("\n"));
  return part(title, text, rows.length <= OPEN_MATRIX_ROWS);
}

function weights(counts) {
  const cells = counts.flatMap((count, weight) =>
    count === "0" ? [] : [element("span", {}, element("b", {}, `${weight}: `), count)]);
  return element("div", { class: "weights" }, ...cells);
}

function syndromeTable(cosets) {
  const rows = cosets.map(({ syndrome, leader, tied }) => tableRow([syndrome, leader, tied ? "tied" : ""]));
  const content = table(["syndrome", "likeliest error", ""], rows, { class: "words" });
  return element("div", { class: "scroll", tabindex: 0 }, content);
}
