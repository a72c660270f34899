// One section of the live view: two plots, and a table with a row for each link or code.

import { drawing, element, setText, table, tableRow } from "./dom.js";
import { axis, colour, keyEntry, makePlot } from "./plots.js";
import { STATES, TONES } from "./sections.js";

const LEAST_SECONDS_SHOWN = 30;
const SPARK_POINTS = 60;
const DASHES = [[], [6, 4], [2, 3], [9, 3, 2, 3]];

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const percent = new Intl.NumberFormat("en", { style: "percent", maximumSignificantDigits: 2 });

export class SectionView {
  #name;
  #section;
  #history;
  #chosen = null; // the row that the plots show, or null for their sum
  #heading = element("h2");
  #note = element("p", { class: "hint" });
  #plotRow = element("div", { class: "columns" });
  #table = element("div", { class: "scroll" });
  #plots = null;
  #lines = new Map(); // the table's rows, which are kept so that a press or a selection lasts
  #status = {};

  constructor(name, section, history) {
    this.#name = name;
    this.#section = section;
    this.#history = history;
    const attributes = { class: "card", id: `section-${name}`, hidden: "" };
    this.card = element("div", attributes, this.#heading, this.#note, this.#plotRow, this.#table);
  }

  draw(status = this.#status) {
    this.#status = status;
    const judged = (status[this.#name] ?? []).map((each) => each.name); // with those never heard
    const rows = [...new Set([...judged, ...this.#history.rowNames(this.#name)])];
    this.card.hidden = rows.length === 0;
    if (this.card.hidden) return;

    const { title } = this.#section;
    setText(this.#heading, this.#chosen === null ? title : `${title}: ${this.#chosen}`);
    const lacksPast = this.#chosen !== null && this.#history.lacksPast(this.#name, this.#chosen);
    setText(this.#note, lacksPast ? "fecd keeps the past of only 64 rows, so this one starts when the page opened." : "");
    this.#drawPlots();
    this.#drawTable(rows);
  }

  #drawPlots() {
    const { trafficTitle, traffic, eventsTitle, events } = this.#section;
    this.#plots ??= [this.#addPlot(trafficTitle, traffic), this.#addPlot(eventsTitle, events)];
    for (const { plot, figures } of this.#plots) {
      const lines = figures.map((figure) => this.#history.rates(this.#name, this.#chosen, figure));
      plot.setData([this.#history.times, ...lines]);
    }
  }

  #addPlot(title, figures) {
    const tone = (figure) => TONES[figure] ?? "accent";
    const box = element("div", { role: "img", "aria-label": `${title}; the table has the totals` });
    const entries = figures.map((figure, index) => keyEntry(figure, tone(figure), DASHES[index]));
    const key = element("ul", { class: "key" }, ...entries);
    this.#plotRow.append(element("div", { class: "plot" }, element("h3", {}, title), box, key));

    const series = figures.map((figure, index) => ({
      stroke: () => colour(tone(figure)),
      fill: () => (index === 0 ? `${colour(tone(figure))}18` : null),
      dash: DASHES[index],
      width: 2,
      points: { show: false },
    }));
    const now = () => this.#history.now;
    const clock = (time) => new Date(1000 * time).toLocaleTimeString("en-GB");
    const options = {
      height: 160,
      series: [{}, ...series],
      scales: {
        x: { range: (_, first) => [Math.min(first ?? now(), now() - LEAST_SECONDS_SHOWN), now()] },
        y: { range: (_, least, most) => [0, 1.1 * most || 1] },
      },
      axes: [
        axis({ size: 28, space: 90, values: (_, times) => times.map(clock) }),
        axis({ size: 46, values: (_, values) => values.map(compact.format) }),
      ],
    };
    return { plot: makePlot(box, options, [[], ...figures.map(() => [])]), figures };
  }

  #drawTable(rows) {
    const { noun, traffic, events, failure } = this.#section;
    const figures = [...new Set([failure ?? traffic[0], ...traffic, ...events])];
    if (!this.#table.firstChild) this.#table.append(table([noun, "state", ...figures, "last heard", "lately"], []));
    for (const [row, line] of this.#lines) {
      if (!rows.includes(row) && this.#lines.delete(row)) line.remove();
    }

    // `rows` has them worst first. Moving a line takes the keyboard's focus from it.
    const findings = new Map((this.#status[this.#name] ?? []).map((each) => [each.name, each]));
    const body = this.#table.querySelector("tbody");
    const focused = body.contains(document.activeElement) ? document.activeElement : null;
    rows.forEach((row, place) => {
      if (!this.#lines.has(row)) this.#lines.set(row, this.#newLine(row, figures));
      const line = this.#lines.get(row);
      this.#update(line, row, findings.get(row), figures);
      if (body.children[place] !== line) body.insertBefore(line, body.children[place] ?? null);
    });
    focused?.focus({ preventScroll: true });
  }

  #newLine(row, figures) {
    const button = element("button", { class: "name", title: "Plot this alone" }, row);
    button.onclick = () => {
      this.#chosen = row === this.#chosen ? null : row;
      this.draw();
    };
    return tableRow([button, element("span"), ...figures.map(() => ""), "", ""]);
  }

  #update(line, row, finding, figures) {
    const [name, state, ...cells] = line.children;
    const { tone, text } = STATES[finding?.state] ?? {};
    const share = finding?.failed_share ? ` ${percent.format(finding.failed_share)}` : "";
    line.className = finding?.state === "failing" ? "failing" : "";
    name.firstChild.ariaPressed = row === this.#chosen;
    state.firstChild.className = tone ? `badge ${tone}` : "";
    setText(state.firstChild, tone ? text + share : "");
    figures.forEach((figure, place) => {
      setText(cells[place], this.#history.total(this.#name, row, figure).toLocaleString("en"));
    });
    setText(cells.at(-2), ago(finding?.last_heard_seconds));
    cells.at(-1).replaceChildren(sparkline(this.#history.rates(this.#name, row, this.#section.traffic[0])));
  }
}

function ago(seconds) {
  if (seconds === undefined || seconds === null) return "–";
  if (seconds < 2) return "now";
  if (seconds < 120) return `${Math.round(seconds)} s ago`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min ago` : `${Math.round(seconds / 3600)} h ago`;
}

function sparkline(rates) {
  const shown = rates.slice(-SPARK_POINTS).filter((rate) => rate !== null);
  const most = Math.max(...shown, 1e-9);
  const first = SPARK_POINTS - shown.length;
  const points = shown.map((rate, index) => `${2 * (first + index)},${21 - (20 * rate) / most}`);
  const frame = { class: "spark", viewBox: `0 0 ${2 * SPARK_POINTS} 22`, "aria-hidden": true };
  return drawing("svg", frame, drawing("polyline", { points: points.join(" ") }));
}
