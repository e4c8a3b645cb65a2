"use strict";

const PIXELS_A_SECOND = 65; // at first, and at least half as many after a jump
const SHORTEST_SPAN = 0.5; // s
const HINT =
  "Drag to move, scroll to zoom, or click the overview. Click a pulse to choose it; " +
  "Shift and drag for a stretch. To add a peak, click on its summit first.";
const KEYS = {
  n: "next", N: "previous", a: "accept", r: "reject", p: "add", d: "remove", Delete: "remove", Backspace: "remove",
  u: "undo", U: "redo", s: "save", "+": "zoomIn", "=": "zoomIn", "-": "zoomOut",
  ArrowLeft: "earlier", ArrowRight: "later", Escape: "chooseNothing",
};
const CONTROL_KEYS = { z: "undo", Z: "redo", y: "redo", s: "save" };

const element = (id) => document.getElementById(id);
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

/** What the user sees and does. Each button calls the method that its id names, and charts.py passes on gestures. */
class Viewer {
  constructor(data) {
    this.data = data;
    this.seconds = data.stamp.samples / data.stamp.fs;
    this.traces = { recorded: new Trace(data.recorded), filtered: new Trace(data.filtered) };
    this.pulses = this.saved = Pulses.from(data.pulses, data.stamp.fs);
    this.past = [];
    this.future = [];
  }

  async open() {
    element("viewer").hidden = false;
    await Bokeh.embed.embed_item(this.data.charts, "charts");
    this.charts = new Charts(Bokeh.documents[0], element("charts"), this.traces);
    element("still").hidden = true;
    for (const button of element("viewer").querySelectorAll("button")) button.onclick = () => this[button.id]();
    addEventListener("keydown", (event) => this.pressed(event));
    addEventListener("resize", () => this.redraw());
    addEventListener("pointermove", (event) => this.placeTip(event), true);
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => this.release());
    addEventListener("beforeunload", (event) => this.pulses !== this.saved && event.preventDefault());
    this.redraw();
    this.show(0, this.usualSpan);
    this.chooseNothing();
    element("viewer").dataset.ready = "";
  }

  pressed(event) {
    const keys = event.ctrlKey || event.metaKey ? CONTROL_KEYS : KEYS;
    const action = keys[event.key] ?? keys[event.key.toLowerCase()];
    const { top, bottom } = element("charts").getBoundingClientRect();
    if (!action || event.altKey || bottom < 0 || top > innerHeight) return; // nothing is corrected out of sight
    event.preventDefault();
    if (!element(action)?.disabled) this[action]();
  }

  say(text) {
    element("status").textContent = text;
  }

  redraw() {
    this.charts.drawOverview(this.pulses, this.seconds);
    this.charts.drawView(this.pulses);
    const good = this.pulses.list.filter((pulse) => !pulse.reason).length;
    const tally = `${good.toLocaleString("en")} good of ${count(this.pulses.list.length, "pulse")}`;
    element("tally").textContent = this.pulses === this.saved ? tally : `${tally}, not saved`;
    element("undo").disabled = !this.past.length;
    element("redo").disabled = !this.future.length;
  }

  // Moving about

  get span() {
    return this.charts.view.end - this.charts.view.start;
  }

  get usualSpan() {
    return Math.round(element("charts").clientWidth / PIXELS_A_SECOND);
  }

  get middle() {
    return this.charts.view.start + this.span / 2;
  }

  show(middle, span) {
    span = Math.min(Math.max(span, SHORTEST_SPAN), this.seconds);
    const start = Math.min(Math.max(middle - span / 2, 0), this.seconds - span);
    this.charts.view.setv({ start, end: start + span });
  }

  /** The view's start and end each report a move, which is drawn once. */
  moved() {
    const { start, end } = this.charts.view;
    if (start !== this.drawn?.start || end !== this.drawn?.end) this.charts.drawView(this.pulses);
    this.drawn = { start, end };
  }

  inView(time) {
    return time !== null && Math.abs(time - this.middle) <= this.span / 2;
  }

  centre(time) { this.show(time, this.span); }
  earlier() { this.centre(this.middle - this.span / 2); }
  later() { this.centre(this.middle + this.span / 2); }
  zoomIn() { this.show(this.inView(this.cursor) ? this.cursor : this.middle, this.span / 2); }
  zoomOut() { this.show(this.middle, this.span * 2); }
  showAll() { this.show(0, this.seconds); }
  next() { this.jump(1); }
  previous() { this.jump(-1); }

  /** Go to a doubtful pulse beyond those chosen, or from the edge of the view if they are out of sight. */
  jump(direction) {
    const { start, end } = this.charts.view, [from, to] = this.pulses.between(start, end);
    const [first, stop] = this.inView(this.cursor) ? this.chosen : [to, from];
    const index = this.pulses.doubtful(direction > 0 ? stop : first - 1, direction);
    if (index < 0) return this.say(`There is no doubtful pulse ${direction > 0 ? "after" : "before"} this.`);
    this.show(this.pulses.list[index].peak, Math.min(this.span, 2 * this.usualSpan));
    this.choosePulse(index);
  }

  // Choosing

  /** Choose the pulses from `first` up to `stop`, and put the cursor at a time. */
  choose(first, stop, cursor) {
    this.chosen = [first, stop];
    this.cursor = cursor;
    const some = stop > first, { list } = this.pulses;
    this.charts.drawChoice(some && [list[first].onset, list[stop - 1].offset], cursor);
    for (const id of ["accept", "reject", "remove"]) element(id).disabled = !some;
    element("add").disabled = cursor === null;
    if (stop - first > 1) this.say(`${count(stop - first, "pulse")} chosen.`);
    else this.say(some ? `${this.describe(first).join(". ")}.` : HINT);
  }

  choosePulse(index) { this.choose(index, index + 1, this.pulses.list[index].peak); }
  chooseNothing() { this.choose(0, 0, null); }

  describe(index) {
    const { peak, quality, reason } = this.pulses.list[index], interval = this.pulses.interval(index);
    const length = interval && `${interval.ms.toFixed(0)} ms (${(60000 / interval.ms).toFixed(0)} bpm)`;
    return [
      `${reason ? "Rejected" : "Good"} pulse at ${peak.toFixed(2)} s`,
      interval ? `Interval ${length}${interval.counted ? "" : ", left out"}` : "No interval: no pulse follows directly",
      Number.isNaN(quality) ? "Quality is judged anew from the saved file" : `Quality ${quality.toFixed(2)}`,
      ...(reason ? [`Reason: ${this.data.reasons[reason] ?? reason}`] : []),
    ];
  }

  get selecting() {
    return element("stretch").getAttribute("aria-pressed") === "true";
  }

  stretch(on = !this.selecting) {
    element("stretch").setAttribute("aria-pressed", on);
    if (on) this.say("Drag across the signal to choose a stretch.");
  }

  // Gestures; `x` is the time under the pointer

  tapOverview({ x }) {
    this.centre(x);
  }

  tap({ x }) {
    const index = this.pulses.over(x), after = this.pulses.countTo(x);
    if (index < 0) this.choose(after, after, x);
    else this.choose(index, index + 1, x);
  }

  /** Begin a drag, which is a function of the time that the pointer has reached. */
  grab({ x, modifiers }) {
    const select = (to) => this.choose(...this.pulses.between(Math.min(x, to), Math.max(x, to)), to);
    this.drag = this.selecting || modifiers.shift ? select : (to) => this.centre(this.middle + x - to);
  }

  grabOverview({ x }) {
    this.drag = (to) => this.centre(to);
    this.drag(x);
  }

  /** Bokeh reports no drag once the button has been held still, so follow the pointer instead. */
  hold() {
    this.held = true;
  }

  follow(event) {
    if (this.held) this.pan(event);
  }

  pan({ x }) {
    this.drag?.(x);
    this.hideTip();
  }

  release() {
    if (this.drag) this.stretch(false);
    this.drag = this.held = null;
  }

  showTip({ x }) {
    const index = this.inView(x) && !this.drag ? this.pulses.over(x) : -1;
    element("tip").hidden = index < 0;
    if (index >= 0) element("tip").textContent = this.describe(index).join("\n");
  }

  hideTip() {
    element("tip").hidden = true;
  }

  placeTip({ clientX, clientY }) {
    const side = clientX > innerWidth / 2 ? "calc(-100% - 14px)" : "14px";
    Object.assign(element("tip").style, { left: `${clientX}px`, top: `${clientY + 16}px`, translate: side });
  }

  // Correcting

  change(pulses) {
    this.past.push({ pulses: this.pulses, chosen: this.chosen, cursor: this.cursor });
    this.future = [];
    this.pulses = pulses;
    if (!this.inView(this.cursor)) this.centre(this.cursor);
    this.redraw();
  }

  accept() { this.judge(true); }
  reject() { this.judge(false); }

  judge(good) {
    const [first, stop] = this.chosen;
    this.change(this.pulses.judged(first, stop, good));
    this.say(`${good ? "Accepted" : "Rejected"} ${count(stop - first, "pulse")}.`);
  }

  remove() {
    const [first, stop] = this.chosen;
    this.change(this.pulses.without(first, stop));
    this.tap({ x: this.cursor });
    const joined = this.pulses.list[this.pulses.over(this.cursor)];
    const verdict = joined ? ` The joined pulse is still ${joined.reason ? "rejected; press A to accept it" : "good"}.` : "";
    this.say(`Deleted ${count(stop - first, "peak")}.${verdict}`);
  }

  add() {
    try {
      const [pulses, index] = this.pulses.withPeakNear(this.cursor, this.traces.filtered);
      this.change(pulses);
      this.choosePulse(index);
      this.say(`Added a good pulse at ${this.cursor.toFixed(2)} s. Those beside it keep their verdicts.`);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.say(error.message);
    }
  }

  undo() { this.travel(this.past, this.future); }
  redo() { this.travel(this.future, this.past); }

  travel(from, to) {
    const { pulses, chosen, cursor } = from.pop();
    to.push({ pulses: this.pulses, chosen: [0, 0], cursor });
    this.pulses = pulses;
    if (!this.inView(cursor)) this.centre(cursor);
    this.redraw();
    this.choose(...chosen, cursor);
  }

  save() {
    const { file, stamp } = this.data;
    const link = document.createElement("a");
    link.download = file;
    link.href = URL.createObjectURL(new Blob([this.pulses.csv(stamp)], { type: "text/csv" }));
    link.click();
    this.saved = this.pulses;
    this.redraw();
    this.say(
      `Saved ${file} among your downloads. Pass it to ppgfeat extract or report as --beats, or to ` +
        "ppgfeat.read_beats: figures outside this viewer change only then.",
    );
  }
}

const viewer = new Viewer(JSON.parse(element("data").textContent));
viewer.open();
