"use strict";

const DOUBTFUL = 0.6; // a good pulse of lower quality is worth a look too
const SUMMIT_REACH = 0.1; // s from the cursor within which a new peak takes the highest point
const CLOSEST_PEAKS = 0.15; // s; nearer than this, two peaks are the same
const LONGEST_RISE = 0.35; // s from a foot to its peak
const LONGEST_PULSE = 2; // s

/**
 * The pulses of a recording, in time order. A correction returns new Pulses, so undoing it is free.
 *
 * A pulse has an onset, upstroke, peak and offset in seconds, a quality, and the reason for its rejection, which is
 * empty if it is good. Only peaks and verdicts are saved, so the limits that a correction moves are a sketch: the
 * library delimits those pulses anew. No verdict changes unless the user changes it.
 */
class Pulses {
  constructor(list) {
    this.list = list;
  }

  static from(columns, fs) {
    return new Pulses(
      columns.peak.map((peak, i) => ({
        onset: columns.onset[i] / fs,
        upstroke: columns.upstroke[i] / fs,
        peak: peak / fs,
        offset: columns.offset[i] / fs,
        quality: columns.quality[i],
        reason: columns.reason[i],
      })),
    );
  }

  /** The number of pulses whose `limit` is at or before `time`. */
  countTo(time, limit = "peak") {
    let low = 0, high = this.list.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.list[middle][limit] <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The indices of the pulses that peak from `start` to `end`, as [first, stop). */
  between(start, end) {
    return [this.countTo(start), this.countTo(end)];
  }

  /** The index of the pulse that lasts over `time`, or -1. */
  over(time) {
    const i = this.countTo(time, "onset") - 1;
    return i >= 0 && time < this.list[i].offset ? i : -1;
  }

  touchesNext(i) {
    return i >= 0 && this.list[i].offset === this.list[i + 1]?.onset;
  }

  /** The milliseconds from a pulse's upstroke to the next one's, and whether the tables count them. */
  interval(i) {
    if (!this.touchesNext(i)) return null;
    const pulse = this.list[i], next = this.list[i + 1];
    return { ms: 1000 * (next.upstroke - pulse.upstroke), counted: !pulse.reason && !next.reason };
  }

  /** The index of the nearest doubtful pulse from `first` on, in the `direction` 1 or -1; -1 if there is none. */
  doubtful(first, direction) {
    for (let i = first; i >= 0 && i < this.list.length; i += direction) {
      const { reason, quality, decided } = this.list[i];
      if (!decided && (reason || quality < DOUBTFUL)) return i;
    }
    return -1;
  }

  /** The stretches from `start` to `end` that no good pulse covers. */
  rejected(start, end) {
    const x0 = [], x1 = [];
    let covered = start;
    const cover = (onset, offset) => {
      if (onset > covered) {
        x0.push(covered);
        x1.push(onset);
      }
      covered = offset;
    };
    for (const pulse of this.list.slice(this.countTo(start, "offset"), this.countTo(end, "onset"))) {
      if (!pulse.reason) cover(pulse.onset, pulse.offset);
    }
    cover(end, end);
    return { x0, x1 };
  }

  judged(first, stop, good) {
    const judge = (pulse) => ({ ...pulse, reason: good ? "" : pulse.reason || "marked", decided: true });
    return new Pulses(this.list.map((pulse, i) => (first <= i && i < stop ? judge(pulse) : pulse)));
  }

  /** Delete peaks. The pulse before them takes their time, unless that makes it longer than any pulse. */
  without(first, stop) {
    const list = this.list.filter((_, i) => i < first || i >= stop);
    const before = list[first - 1], { offset } = this.list[stop - 1];
    if (this.touchesNext(first - 1) && offset - before.onset <= LONGEST_PULSE) {
      list[first - 1] = { ...before, offset, quality: NaN };
    }
    return new Pulses(list);
  }

  /** Add a good pulse at the summit of `trace` near `time`, and return it all with its index. Throws if none fits. */
  withPeakNear(time, trace) {
    const peak = trace.best(time - SUMMIT_REACH, time + SUMMIT_REACH, (t) => trace.at(t));
    if (Number.isNaN(peak)) throw new RangeError("There is no signal at the cursor.");
    const index = this.countTo(peak), before = this.list[index - 1], after = this.list[index];
    if (peak - before?.peak < CLOSEST_PEAKS || after?.peak - peak < CLOSEST_PEAKS) {
      throw new RangeError("There is a peak here already.");
    }
    if (peak > after?.upstroke) throw new RangeError("This rise belongs to the next peak. Delete that one first.");
    const tick = 1 / trace.fs, rise = (t) => trace.at(t) - trace.at(t - tick);
    const earliest = Math.max(peak - LONGEST_RISE, before ? before.peak + 2 * tick : 0);
    const upstroke = trace.best(earliest, peak, rise);
    if (!(rise(upstroke) > 0 && rise(peak) >= 0 && trace.at(peak + 2 * tick) <= trace.at(peak))) {
      throw new RangeError("There is no summit near the cursor. Click on one.");
    }

    const foot = trace.best(earliest - tick, upstroke, (t) => -trace.at(t));
    const joined = after && after.onset > peak && after.onset - foot <= LONGEST_PULSE;
    const latest = Math.min(peak + LONGEST_PULSE / 3, after ? after.peak - tick : Infinity);
    const offset = joined ? after.onset : trace.best(peak, latest, (t) => -trace.at(t));
    const list = this.list.slice();
    if (foot - before?.offset < LONGEST_RISE) list[index - 1] = { ...before, offset: foot, quality: NaN };
    if (after?.onset < offset) list[index] = { ...after, onset: offset, upstroke: Math.max(after.upstroke, offset) };
    list.splice(index, 0, { onset: foot, upstroke, peak, offset, quality: NaN, reason: "", decided: true });
    return [new Pulses(list), index];
  }

  /** The beats file, as io/beats_file.py reads it. */
  csv({ version, fs, samples, polarity, fingerprint }) {
    const stamp = { version, fs, samples, polarity, fingerprint }, same = Object.values(stamp).join();
    const rows = this.list.map(({ peak, reason }) => `${Math.round(peak * fs)},${reason ? "False" : "True"},${same}`);
    return [`peak,good,${Object.keys(stamp).join()}`, ...rows, ""].join("\n");
  }
}
