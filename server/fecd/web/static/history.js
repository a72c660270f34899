// The totals of the last hour, and the rates that follow from them.

const KEPT_SECONDS = 3600;
const FINE_SECONDS = 120;
const COARSE_SECONDS = 30;
const THE_REST = "_rest"; // in the process's record, the sum of the rows that it does not keep apart

export class History {
  #samples = [];

  /** Starts again from the process's own record. */
  restart(samples) {
    this.#samples = samples;
  }

  /** Older samples are thinned out, as in that record. */
  add(sample) {
    let keptAt = -Infinity;
    this.#samples = [...this.#samples, sample].filter(({ time }) => {
      const age = sample.time - time;
      const leastGap = age > FINE_SECONDS ? COARSE_SECONDS : 0;
      if (age > KEPT_SECONDS || time <= keptAt + leastGap) return false;
      keptAt = time;
      return true;
    });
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

  /** A total's growth each second. It is null where that is not known, as across a restart. */
  rates(section, row, figure) {
    return this.#samples.slice(1).map((sample, index) => {
      const before = this.#samples[index];
      const growth = valueOf(sample, section, row, figure) - valueOf(before, section, row, figure);
      return growth >= 0 ? growth / (sample.time - before.time) : null;
    });
  }

  /** Whether the process kept no past of its own for this row. */
  lacksPast(section, row) {
    return this.#samples.some((sample) => Number.isNaN(valueOf(sample, section, row, "")));
  }
}

/** With no `row`, the sum over all of them. NaN for a row that may be among the rest. */
function valueOf(sample, section, row, figure) {
  const rows = sample.sections[section] ?? {};
  if (row !== null) return Object.hasOwn(rows, row) || !(THE_REST in rows) ? (rows[row]?.[figure] ?? 0) : NaN;

  // A serial line's row already has the messages of its devices, whose rows are LINE/ADDRESS.
  const isDevice = (name) => Object.hasOwn(rows, name.match(/^(.+)\/\d+$/)?.[1] ?? "");
  const counted = Object.keys(rows).filter((name) => !isDevice(name));
  return counted.reduce((sum, name) => sum + (rows[name][figure] ?? 0), 0);
}
