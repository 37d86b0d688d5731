// A logic analyzer: the pins of several runs above each other, on one axis of time.

/** @import {Run} from "./types.js" */
/** @import {View} from "./wave.js" */
import { detailsOf } from "./data.js";
import { button, checkbox, drawing, element, hint, section } from "./dom.js";
import { duration, grouped, largest, titleOf, unitOf } from "./format.js";
import { Wave } from "./wave.js";

/** @typedef {{shown: string[], view: View | null, cursor: number | null}} AnalyzerState */
/** @typedef {{wave: Wave | null, node: Element, path: Element, reading: Element}} Lane */

/** In seconds. */
const NARROWEST_VIEW = 100e-9;
/** The least pixels from one label of the axis to the next, and the most that a click may slip. */
const TICK_GAP = 110;
const CLICK_SLIP = 3;

const ANALYZER_HINT =
  "Point to measure, and click to leave the cursor there. Drag to move; Ctrl with the wheel, " +
  "or + and −, zooms. The arrow keys go from edge to edge, and Escape lets go.";

export class Analyzer {
  /**
   * @param {Run[]} runs
   * @param {AnalyzerState} state
   */
  constructor(runs, { shown, view, cursor }) {
    this.runs = runs;
    /** Without one, it shows the whole of the longest run. */
    this.zoomed = view;
    /** Where the user has left the cursor, and where it is. */
    this.pinned = cursor;
    this.cursor = cursor;
    /** @type {Lane[]} */
    this.lanes = [];
    /** @type {Wave | null} The one whose edges the arrow keys go by. */
    this.followed = null;

    this.boxes = runs.map(() => checkbox(() => this.fill()));
    const labels = runs.map((run, index) => {
      this.boxes[index].checked = shown.includes(titleOf(run));
      return element("label", {}, this.boxes[index], titleOf(run));
    });
    const controls = element(
      "div",
      { class: "controls" },
      button("Zoom in", () => this.zoom(1 / 2)),
      button("Zoom out", () => this.zoom(2)),
      button("Whole run", () => this.zoom(Infinity)),
      ...labels,
    );
    this.axis = element("div", { class: "axis" });
    this.traces = element("div");
    this.clock = element("span");
    this.needle = element("div", { class: "needle" }, this.clock);
    const screen = { class: "screen", tabindex: "0", role: "group", "aria-label": "pins" };
    this.screen = element("div", screen, this.axis, this.traces, this.needle);
    this.node = section("analyzer", "Pins", controls, this.screen, hint(ANALYZER_HINT));
    this.listenToPointer();
    this.screen.addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(() => this.draw()).observe(this.axis);
    this.fill();
  }

  /** @returns {AnalyzerState} */
  state() {
    return { shown: this.shown().map(titleOf), view: this.zoomed, cursor: this.pinned };
  }

  shown() {
    return this.runs.filter((_, index) => this.boxes[index].checked);
  }

  length() {
    return Math.max(NARROWEST_VIEW, largest(this.shown().map((run) => run.seconds)));
  }

  view() {
    return this.zoomed ?? { start: 0, end: this.length() };
  }

  /** Makes a lane for each pin in each run, so that one pin's lanes lie together. */
  fill() {
    const pins = new Set(this.shown().flatMap((run) => detailsOf(run).waves.map(({ pin }) => pin)));
    const inOrder = [...pins].sort((one, other) => one - other);
    this.lanes = inOrder.flatMap((pin) => this.shown().flatMap((run) => laneOf(pin, run) ?? []));
    for (const { node, wave } of this.lanes) {
      node.addEventListener("pointerdown", () => {
        this.followed = wave ?? this.followed;
      });
    }
    this.followed = this.lanes.find(({ wave }) => wave)?.wave ?? null;
    const nodes = this.lanes.map(({ node }) => node);
    this.traces.replaceChildren(...(nodes.length ? nodes : [hint("No pin is driven.")]));
    const { start, end } = this.view();
    this.setView(start, end - start);
  }

  /**
   * @param {number} start
   * @param {number} span
   */
  setView(start, span) {
    const first = Math.max(0, Math.min(start, this.length() - span));
    this.zoomed = span < this.length() ? { start: first, end: first + span } : null;
    this.draw();
  }

  /**
   * What is under the cursor stays in its place.
   * @param {number} factor
   */
  zoom(factor) {
    const { start, end } = this.view();
    const { cursor } = this;
    const fixed = cursor !== null && cursor >= start && cursor <= end ? cursor : (start + end) / 2;
    const span = Math.min(this.length(), Math.max(NARROWEST_VIEW, (end - start) * factor));
    this.setView(fixed - ((fixed - start) / (end - start)) * span, span);
  }

  /** @param {MouseEvent} event */
  timeAt({ clientX }) {
    const { left, width } = this.axis.getBoundingClientRect();
    const { start, end } = this.view();
    return start + ((clientX - left) / width) * (end - start);
  }

  listenToPointer() {
    const { screen } = this;
    /** @type {{x: number, time: number, hasMoved: boolean} | null} */
    let grip = null;
    screen.addEventListener("pointerdown", (event) => {
      grip = { x: event.clientX, time: this.timeAt(event), hasMoved: false };
      screen.setPointerCapture(event.pointerId);
    });
    screen.addEventListener("pointermove", (event) => {
      if (!grip) return this.setCursor(this.pinned ?? this.timeAt(event));
      grip.hasMoved ||= Math.abs(event.clientX - grip.x) > CLICK_SLIP;
      const { start, end } = this.view();
      if (grip.hasMoved) this.setView(start + grip.time - this.timeAt(event), end - start);
    });
    screen.addEventListener("pointerup", () => {
      if (grip && !grip.hasMoved) this.pin(grip.time);
    });
    screen.addEventListener("lostpointercapture", () => {
      grip = null;
    });
    /** @param {WheelEvent} event */
    const wheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(1.005 ** event.deltaY);
    };
    screen.addEventListener("wheel", wheel, { passive: false });
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "+" || event.key === "=") this.zoom(1 / 2);
    else if (event.key === "-") this.zoom(2);
    else if (event.key === "Escape") this.pin(null);
    else if (event.key === "ArrowRight") this.goToEdge(1);
    else if (event.key === "ArrowLeft") this.goToEdge(-1);
    else return;
    event.preventDefault();
  }

  /** @param {number} direction */
  goToEdge(direction) {
    const { start, end } = this.view();
    const edge = this.followed?.edgeFrom(this.cursor ?? start, direction);
    if (edge === undefined) return;
    if (edge < start || edge > end) this.setView(edge - (end - start) / 2, end - start);
    this.pin(edge);
  }

  /** @param {number | null} time */
  pin(time) {
    this.pinned = time;
    this.setCursor(time);
  }

  /** @param {number | null} time */
  setCursor(time) {
    this.cursor = time;
    const { start, end } = this.view();
    const share = time === null ? -1 : (time - start) / (end - start);
    this.needle.hidden = share < 0 || share > 1;
    this.needle.style.left = `${100 * share}%`;
    this.needle.classList.toggle("at-right", share > 0.5);
    this.clock.textContent = time === null ? "" : duration(time);
    for (const { wave, reading } of this.lanes) {
      if (wave) reading.textContent = time === null ? "" : wave.reading(time);
    }
  }

  draw() {
    const [view, width] = [this.view(), this.axis.clientWidth];
    if (width === 0) return;
    this.axis.replaceChildren(...ticks(view, width));
    for (const { wave, path } of this.lanes) path.setAttribute("d", wave?.path(view, width) ?? "");
    this.setCursor(this.cursor);
  }
}

/**
 * Only a run that has gone wrong gets a lane for a pin that it never drives.
 * @param {number} pin
 * @param {Run} run
 * @returns {Lane | null}
 */
function laneOf(pin, run) {
  const changes = detailsOf(run).waves.find((it) => it.pin === pin);
  if (!changes && run.verdict !== "differs") return null;
  const wave = changes ? new Wave(changes, run) : null;
  const label = element("span", {}, element("b", {}, `pin ${pin}`), ` ${titleOf(run)}`);
  if (wave?.isCut) {
    const cut = ` cut at ${duration(wave.end)}, after ${grouped(wave.times.length)} changes`;
    label.append(element("span", { class: "cut" }, cut));
  }
  const reading = element("span", { class: "reading" }, wave ? "" : "never driven");
  const node = element("div", { class: "lane" }, element("div", {}, label, reading));
  const path = drawing("path");
  if (wave) node.append(drawing("svg", { role: "img", "aria-label": `pin ${pin}` }, path));
  return { wave, node, path, reading };
}

/**
 * The labels of the axis, at round times.
 * @param {View} view
 * @param {number} width
 */
function ticks({ start, end }, width) {
  const least = ((end - start) * TICK_GAP) / width;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const [name, unit] = unitOf(end);
  const digits = Math.max(0, Math.ceil(-Math.log10(step / unit) - 1e-9));
  const labels = [];
  for (let count = Math.ceil(start / step); count * step < end; count++) {
    const style = `left: ${(100 * (count * step - start)) / (end - start)}%`;
    labels.push(element("span", { style }, `${((count * step) / unit).toFixed(digits)} ${name}`));
  }
  return labels;
}
