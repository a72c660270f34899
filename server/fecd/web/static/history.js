// The totals of the last hour, and the rates that follow from them.

const KEPT_SECONDS = 3600;
const FINE_SECONDS = 120;
const COARSE_SECONDS = 30;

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
