// One section of the live view: two plots, and a table with a row for each link or code.

import { drawing, element, setText, table, tableRow } from "./dom.js";
import { axis, colour, keyEntry, makePlot } from "./plots.js";
import { TONES } from "./sections.js";

const RECENT_SECONDS = 15;
const LEAST_SECONDS_SHOWN = 30;
const SPARK_POINTS = 60;
const DASHES = [[], [6, 4], [2, 3], [9, 3, 2, 3]];

// The worst first.
const STATES = {
  failing: { rank: 0, tone: "bad", text: "✕ Failing" },
  failed: { rank: 1, tone: "warn", text: "! Failed earlier" },
  correcting: { rank: 2, tone: "good", text: "✓ Correcting" },
  flowing: { rank: 3, tone: "good", text: "✓ Flowing" },
  idle: { rank: 4, tone: "idle", text: "– Idle" },
};

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export class SectionView {
  #name;
  #section;
  #history;
  #chosen = null; // the row that the plots show, or null for their sum
  #heading = element("h2");
  #plotRow = element("div", { class: "columns" });
  #table = element("div", { class: "scroll" });
  #plots = null;

  constructor(name, section, history) {
    this.#name = name;
    this.#section = section;
    this.#history = history;
    const attributes = { class: "card", id: `section-${name}`, hidden: "" };
    this.card = element("div", attributes, this.#heading, this.#plotRow, this.#table);
  }

  /** What is failing now, in words. */
  get failures() {
    const { noun } = this.#section;
    return this.#history.rowNames(this.#name)
      .filter((row) => this.#state(row) === STATES.failing)
      .map((row) => (row === "all" ? noun : `${noun} ${row}`));
  }

  draw() {
    const rows = this.#history.rowNames(this.#name);
    this.card.hidden = rows.length === 0;
    if (this.card.hidden) return;

    const { title } = this.#section;
    setText(this.#heading, this.#chosen === null ? title : `${title}: ${this.#chosen}`);
    this.#drawPlots();
    this.#drawTable(rows);
  }

  #state(row) {
    const { failure, repair, traffic } = this.#section;
    const grew = (figure) => this.#history.recent(this.#name, row, figure, RECENT_SECONDS) > 0;
    if (grew(failure)) return STATES.failing;
    if (grew(repair)) return STATES.correcting;
    if (traffic.some(grew)) return STATES.flowing;
    return this.#history.total(this.#name, row, failure) ? STATES.failed : STATES.idle;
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
    const { noun, traffic, events } = this.#section;
    const figures = [...traffic, ...events];
    const ranked = rows.map((row) => ({ row, state: this.#state(row) }));
    ranked.sort((a, b) => a.state.rank - b.state.rank || a.row.localeCompare(b.row));

    const lines = ranked.map(({ row, state }) => {
      const badge = element("span", { class: `badge ${state.tone}` }, state.text);
      const totals = figures.map((figure) => this.#history.total(this.#name, row, figure));
      const cells = [this.#chooser(row), badge, ...totals.map((total) => total.toLocaleString("en"))];
      const spark = sparkline(this.#history.rates(this.#name, row, traffic[0]));
      return tableRow([...cells, spark], { class: state === STATES.failing ? "failing" : "" });
    });

    const focused = this.#table.contains(document.activeElement) && document.activeElement.textContent;
    this.#table.replaceChildren(table([noun, "state", ...figures, "last minute"], lines));
    for (const button of this.#table.querySelectorAll("button")) {
      if (button.textContent === focused) button.focus({ preventScroll: true });
    }
  }

  #chooser(row) {
    const isChosen = row === this.#chosen;
    const attributes = { class: "name", "aria-pressed": isChosen, title: "Plot this alone" };
    const button = element("button", attributes, row);
    button.onclick = () => {
      this.#chosen = isChosen ? null : row;
      this.draw();
    };
    return button;
  }
}

function sparkline(rates) {
  const shown = rates.slice(-SPARK_POINTS);
  const most = Math.max(...shown, 1e-9);
  const first = SPARK_POINTS - shown.length;
  const points = shown.map((rate, index) => `${2 * (first + index)},${21 - (20 * rate) / most}`);
  const frame = { class: "spark", viewBox: `0 0 ${2 * SPARK_POINTS} 22`, "aria-hidden": true };
  return drawing("svg", frame, drawing("polyline", { points: points.join(" ") }));
}
