// Builds the page's elements. Strings always become text, never markup.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function drawing(tag, attributes = {}, ...children) {
  return fill(document.createElementNS(SVG, tag), attributes, children);
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export function tableRow(cells, attributes = {}) {
  return element("tr", attributes, ...cells.map((cell) => element("td", {}, cell)));
}

export function table(headings, rows, attributes = {}) {
  const cells = headings.map((text) => element("th", { scope: "col" }, text));
  const head = element("thead", {}, element("tr", {}, ...cells));
  return element("table", attributes, head, element("tbody", {}, ...rows));
}

/** Leaves equal text alone, so that a screen reader does not say it again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
