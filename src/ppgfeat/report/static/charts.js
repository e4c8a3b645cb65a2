"use strict";

const MOST_MARKED = 250; // peaks in view that still get markers
const LONGEST_BOLD = 40; // s in view; a denser line is drawn thin, which is much quicker
const MARGIN = 0.08; // of a chart's range, above and below it
const LEAST_MARGIN = 50; // ms around intervals, so that a steady rhythm looks steady

/** Fills the charts that charts.py lays out, never with much more than the screen can show. */
class Charts {
  constructor(plots, element, traces) {
    Object.assign(this, { plots, element, traces });
    this.parts = {};
    this.view = this.part("view");
  }

  part(name) {
    return (this.parts[name] ??= this.plots.get_model_by_name(name));
  }

  drawOverview(pulses, seconds) {
    this.columns = Math.max(this.element.clientWidth, 100) / 2; // how many values a chart shows side by side
    this.part("overview rejected").data = pulses.rejected(0, seconds);
    this.drawIntervals("overview", pulses, 0, seconds);
  }

  drawView(pulses) {
    const { start, end } = this.view;
    this.part("window").setv({ left: start, right: end });
    const heights = Object.entries(this.traces).map(([name, trace]) => {
      const line = trace.line(start, end, this.columns);
      this.part(name).data = line;
      return line.y;
    });
    this.part("filtered line").glyph.line_width = end - start > LONGEST_BOLD ? 1 : 1.5;
    this.fit("signal", heights.flat(), 0);
    this.part("rejected").data = pulses.rejected(start, end);
    this.drawIntervals("intervals", pulses, start, end);

    const [first, stop] = pulses.between(start, end);
    const marked = stop - first <= MOST_MARKED ? pulses.list.slice(first, stop) : [];
    for (const [name, good] of [["good peaks", true], ["rejected peaks", false]]) {
      const x = marked.filter((pulse) => !pulse.reason === good).map((pulse) => pulse.peak);
      this.part(name).data = { x, y: x.map((time) => this.traces.filtered.at(time)) };
    }
  }

  /** Draw each interval under its pulse's peak. Of those that share a column, draw the extremes and the middle half. */
  drawIntervals(name, pulses, start, end) {
    const width = (end - start) / this.columns, columns = { counted: new Map(), "left out": new Map() };
    const [first, stop] = pulses.between(start, end);
    for (let i = first; i < stop; i++) {
      const interval = pulses.interval(i), time = pulses.list[i].peak, column = Math.floor(time / width);
      if (!interval) continue;
      const kind = columns[interval.counted ? "counted" : "left out"];
      if (!kind.has(column)) kind.set(column, { time, values: [] });
      kind.get(column).values.push(interval.ms);
    }
    const heights = Object.entries(columns).map(([kind, filled]) => {
      const strokes = Charts.strokes(filled.values());
      this.part(`${name} ${kind}`).data = strokes;
      return strokes.high;
    });
    this.fit(name, heights.flat(), LEAST_MARGIN);
  }

  static strokes(columns) {
    const x = [], low = [], high = [];
    for (const { time, values } of columns) {
      const sorted = values.sort((a, b) => a - b), quarter = sorted.length >> 2;
      const dots = (quarter ? [sorted[0], sorted.at(-1)] : sorted).map((value) => [value, value]);
      for (const [from, to] of quarter ? [...dots, [sorted[quarter], sorted.at(-1 - quarter)]] : dots) {
        x.push(time);
        low.push(from - 0.01); // not every browser draws a stroke of no length
        high.push(to);
      }
    }
    return { x, low, high };
  }

  /** Let a chart's height hold `values`, with a margin. */
  fit(name, values, leastMargin) {
    const seen = values.filter(Number.isFinite);
    if (!seen.length) return;
    const low = Math.min(...seen), high = Math.max(...seen);
    const margin = Math.max(MARGIN * (high - low), leastMargin) || 1;
    this.part(`${name} heights`).setv({ start: low - margin, end: high + margin });
  }

  drawChoice(span, cursor) {
    this.part("chosen").data = span ? { x0: [span[0]], x1: [span[1]] } : { x0: [], x1: [] };
    this.part("cursor").location = cursor;
  }
}
