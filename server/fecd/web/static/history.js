// The totals that the page has seen in the last five minutes, and the rates that follow from them.

const KEPT_SECONDS = 300;

export class History {
  #samples = [];

  add(sample) {
    this.#samples.push(sample);
    this.#samples = this.#samples.filter((each) => each.time > sample.time - KEPT_SECONDS);
  }

  /** The time at which each of `rates` ends. */
  get times() {
    return this.#samples.slice(1).map((sample) => sample.time);
  }

  get now() {
    return this.#samples.at(-1).time;
  }

  rowNames(section) {
    return Object.keys(this.#samples.at(-1)?.sections[section] ?? {});
  }

  total(section, row, figure) {
    return valueOf(this.#samples.at(-1), section, row, figure);
  }

  /** How much a total has grown in about the last few seconds. */
  recent(section, row, figure, seconds) {
    const before = this.#samples.find((sample) => sample.time >= this.now - seconds);
    return this.total(section, row, figure) - valueOf(before, section, row, figure);
  }

  /** A total's growth each second. It is null across a restart, which makes totals fall. */
  rates(section, row, figure) {
    return this.#samples.slice(1).map((sample, index) => {
      const before = this.#samples[index];
      const growth = valueOf(sample, section, row, figure) - valueOf(before, section, row, figure);
      return growth < 0 ? null : growth / (sample.time - before.time);
    });
  }
}

/** With no `row`, the sum over all of them. */
function valueOf(sample, section, row, figure) {
  const rows = sample.sections[section] ?? {};
  const chosen = row === null ? Object.values(rows) : [rows[row]];
  return chosen.reduce((sum, each) => sum + (each?.[figure] ?? 0), 0);
}
