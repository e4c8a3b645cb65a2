"use strict";

/** A signal as viewer.py packs it: a byte per sample, between the lowest and highest value of its block. */
class Trace {
  constructor({ fs, block, missing, levels, low, high }) {
    Object.assign(this, { fs, block, missing });
    this.levels = Trace.decode(levels);
    this.low = new Float64Array(Trace.decode(low).buffer);
    this.high = new Float64Array(Trace.decode(high).buffer);
  }

  static decode(base64) {
    const text = atob(base64);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return bytes;
  }

  /** The value of a sample; NaN in a gap and beyond the ends. */
  sample(i) {
    if (!(this.levels[i] < this.missing)) return NaN;
    const block = Math.floor(i / this.block);
    return this.low[block] + ((this.high[block] - this.low[block]) * this.levels[i]) / (this.missing - 1);
  }

  at(time) {
    return this.sample(Math.round(time * this.fs));
  }

  /** The time from `start` to `end` at which `score(time)` is highest, or NaN if it has no value there. */
  best(start, end, score) {
    let found = { time: NaN, score: -Infinity };
    for (let i = Math.ceil(start * this.fs); i <= end * this.fs; i++) {
      const time = i / this.fs;
      if (score(time) > found.score) found = { time, score: score(time) };
    }
    return found.time;
  }

  /** The line from `start` to `end`: every sample, or else the lowest and highest in each of about `columns`. */
  line(start, end, columns) {
    const first = Math.max(Math.floor(start * this.fs), 0);
    const last = Math.min(Math.ceil(end * this.fs), this.levels.length - 1);
    const crowd = Math.ceil((last - first) / columns);
    const x = [], y = [];
    if (crowd <= 4) {
      for (let i = first; i <= last; i++) {
        x.push(i / this.fs);
        y.push(this.sample(i));
      }
      return { x, y };
    }
    // Columns are whole blocks where they can be, and keep their samples while the view pans.
    const step = crowd < this.block ? crowd : this.block * Math.round(crowd / this.block);
    for (let i = first - (first % step); i <= last; i += step) {
      x.push(i / this.fs, (i + step / 2) / this.fs);
      y.push(...this.extremes(i, step));
    }
    return { x, y };
  }

  /** The lowest and the highest of `count` samples, in the order in which they come. */
  extremes(first, count) {
    const byBlock = count >= this.block;
    let lowest = Infinity, highest = -Infinity, rising = true;
    for (let i = first; i < first + count; i += byBlock ? this.block : 1) {
      const low = byBlock ? this.low[i / this.block] : this.sample(i);
      const high = byBlock ? this.high[i / this.block] : low;
      if (low < lowest) [lowest, rising] = [low, false];
      if (high > highest) [highest, rising] = [high, true];
    }
    if (lowest > highest) return [NaN, NaN];
    return rising ? [lowest, highest] : [highest, lowest];
  }
}
