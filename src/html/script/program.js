// All that the page shows of one program below the table, and the selection that ties it together.

/** @import {Program, Run} from "./types.js" */
/** @import {AnalyzerState} from "./analyzer.js" */
/** @import {CodePlace} from "./panes.js" */
/** @import {Listing} from "./listing.js" */
import { Analyzer } from "./analyzer.js";
import { keyOf, placeOf, runsOf } from "./data.js";
import { checkbox, element, hint, menu } from "./dom.js";
import { titleOf } from "./format.js";
import { hottestFunctions, hottestLines } from "./hottest.js";
import { LINE_HEIGHT } from "./listing.js";
import { consoleSection, partSections } from "./output.js";
import { CodePane, SourcePane } from "./panes.js";
import { findingLine } from "./summary.js";

/**
 * The reader's place. It names things as the reader does, so that it outlasts an edit.
 * @typedef {object} ProgramState
 * @property {string} chosen
 * @property {string[]} open
 * @property {Record<string, CodePlace>} places That in the code of each open run.
 * @property {Bookmark | null} top The first source line in view.
 * @property {Bookmark | null} selected
 * @property {AnalyzerState} analyzer
 */

/** @typedef {{file: string, index: number, text: string}} Bookmark */

/** In pixels, with the margins and gaps, as in the style sheet. */
const SOURCE_WIDTH = 440;
const CODE_WIDTH = 278;

const PANES_HINT =
  "Point at a line, click it, or use the arrow keys; Escape lets go. In a target's code, n and p " +
  "go from one piece of the line to the next. A blue stripe marks a line that mostly waits.";

export class ProgramView {
  /**
   * @param {Program} program
   * @param {string} id
   * @param {ProgramState | undefined} state
   */
  constructor(program, id, state) {
    this.program = program;
    this.runs = runsOf(program);
    /** @type {Map<Run, CodePane>} Each is made when it is first opened. */
    this.panes = new Map();
    /** @type {string | null} */
    this.selected = null;
    /** @type {string | null} */
    this.pointed = null;
    /** @type {Run | null} It is open only because its costs are shown. */
    this.passing = null;
    this.source = new SourcePane(program, this);

    const titles = this.runs.map(titleOf);
    this.first = state?.open ?? thoseThatFit(firstShown(this.runs)).map(titleOf);
    this.menu = menu("costs on", titles, (index) => this.choose(this.runs[index]));
    this.boxes = this.runs.map((run) => checkbox((isChecked) => this.setOpen(run, isChecked)));
    const labels = this.boxes.map((box, index) => element("label", {}, box, titles[index]));
    this.controls = element(
      "div",
      { class: "controls" },
      element("label", {}, "Costs on", this.menu),
    );
    this.controls.append(...labels);
    this.targets = element("div", { class: "targets" });
    this.costs = element("div", { class: "columns" });
    this.output = element("div", { class: "columns" });
    const pins = state?.analyzer ?? {
      shown: firstShown(this.runs).map(titleOf),
      view: null,
      cursor: null,
    };
    this.analyzer = new Analyzer(this.runs, pins);

    this.node = element("article", { id }, element("h2", {}, program.name));
    if (program.causes?.length) {
      const heading = element("p", {}, "Likely causes, from a run with --check:");
      this.node.append(heading, ...program.causes.map(findingLine));
    }
    const panes = element("div", { class: "panes" }, this.source.node, this.targets);
    this.node.append(
      this.controls,
      panes,
      hint(PANES_HINT),
      this.costs,
      this.analyzer.node,
      this.output,
    );
  }

  /**
   * Panes can scroll only once they are in the document, so this comes after that.
   * @param {ProgramState | undefined} state
   */
  start(state) {
    const open = this.runs.filter((run) => this.first.includes(titleOf(run)));
    for (const run of open) this.setOpen(run, true);
    this.choose(this.runs.find((run) => titleOf(run) === state?.chosen) ?? open[0] ?? this.runs[0]);
    if (!state) return;
    const [top, selected] = [this.find(state.top), this.find(state.selected)];
    if (selected) this.select(keyOf(selected.file, selected.index), null);
    for (const [run, pane] of this.panes) pane.resumeAt(state.places[titleOf(run)]);
    if (top) this.source.showFile(top.file).scrollTo(top.index * LINE_HEIGHT);
  }

  /** @returns {ProgramState} */
  state() {
    const open = [...this.panes].filter(([, pane]) => !pane.node.hidden);
    return {
      chosen: titleOf(this.chosen()),
      open: open.filter(([run]) => run !== this.passing).map(([run]) => titleOf(run)),
      places: Object.fromEntries(open.map(([run, pane]) => [titleOf(run), pane.place()])),
      top: this.bookmark({ file: this.source.file, index: this.source.listing.firstInView() }),
      selected: this.selected ? this.bookmark(placeOf(this.selected)) : null,
      analyzer: this.analyzer.state(),
    };
  }

  /** @param {{file: number, index: number}} place */
  bookmark({ file, index }) {
    const source = this.program.sources[file];
    return source ? { file: source.name, index, text: source.lines[index] ?? "" } : null;
  }

  /**
   * The nearest line that still reads the same, or else the one that has its number.
   * @param {Bookmark | null} bookmark
   */
  find(bookmark) {
    const file = this.program.sources.findIndex(({ name }) => name === bookmark?.file);
    if (!bookmark || file < 0) return null;
    const { lines } = this.program.sources[file];
    for (let distance = 0; distance < lines.length + bookmark.index; distance++) {
      for (const index of [bookmark.index + distance, bookmark.index - distance]) {
        if (lines[index] === bookmark.text) return { file, index };
      }
    }
    return bookmark.index < lines.length ? { file, index: bookmark.index } : null;
  }

  chosen() {
    return this.runs[this.menu.selectedIndex];
  }

  /**
   * Shows the costs and the output of a run, and its code for as long as it stays chosen.
   * @param {Run} run
   */
  choose(run) {
    const index = this.runs.indexOf(run);
    this.menu.selectedIndex = index;
    if (this.passing) this.setOpen(this.passing, false);
    const wasOpen = this.boxes[index].checked;
    if (wasOpen) this.bringIntoView(this.paneOf(run));
    else this.setOpen(run, true);
    this.passing = wasOpen ? null : run;
    this.source.showCosts(run);
    this.costs.replaceChildren(
      hottestLines(this.program, run, (key) => this.goTo(run, () => this.select(key, null))),
      hottestFunctions(run, (start) => this.goTo(run, (pane) => pane.enterAt(start))),
    );
    this.output.replaceChildren(...partSections(run), consoleSection(run));
  }

  /**
   * Brings the code of a run before the reader, and moves in it.
   * @param {Run} run
   * @param {(pane: CodePane) => void} move
   */
  goTo(run, move) {
    if (run !== this.chosen() || this.paneOf(run).node.hidden) this.choose(run);
    const pane = this.paneOf(run);
    this.bringIntoView(pane);
    move(pane);
    this.controls.scrollIntoView();
    pane.listing.node.focus();
  }

  /** @param {Run} run */
  paneOf(run) {
    const known = this.panes.get(run);
    if (known) return known;
    const pane = new CodePane(run, this);
    const later = this.runs.slice(this.runs.indexOf(run)).find((other) => this.panes.has(other));
    this.targets.insertBefore(pane.node, later ? this.paneOf(later).node : null);
    this.panes.set(run, pane);
    return pane;
  }

  /**
   * @param {Run} run
   * @param {boolean} isOpen
   */
  setOpen(run, isOpen) {
    const pane = this.paneOf(run);
    pane.node.hidden = !isOpen;
    this.boxes[this.runs.indexOf(run)].checked = isOpen;
    if (run === this.passing) this.passing = null;
    this.targets.style.setProperty("--count", String(this.openPanes().length));
    if (!isOpen) return;
    this.bringIntoView(pane);
    pane.select(this.selected, null);
  }

  openPanes() {
    return [...this.panes.values()].filter((pane) => !pane.node.hidden);
  }

  /**
   * Only sideways, so that the control that the reader is using stays in view.
   * @param {CodePane} pane
   */
  bringIntoView({ node }) {
    const least = node.offsetLeft + node.offsetWidth - this.targets.clientWidth;
    this.targets.scrollLeft = Math.min(node.offsetLeft, Math.max(least, this.targets.scrollLeft));
  }

  /**
   * @param {string | null} key
   * @param {Listing | null} from
   */
  select(key, from) {
    this.selected = key;
    for (const pane of [this.source, ...this.openPanes()]) pane.select(key, from);
  }

  /**
   * @param {string | null} key
   * @param {Listing} from
   */
  point(key, from) {
    if (key === this.pointed) return;
    this.pointed = key;
    for (const pane of [this.source, ...this.openPanes()]) {
      pane.listing.mark("pointed", key);
      // Once a line is selected, the pointer no longer scrolls the panes away from it.
      if (key && !this.selected && pane.listing !== from) pane.glanceAt(key);
    }
  }
}

/**
 * All of a few runs. Of many, one for each back end: that of its largest chip, at the last level.
 * @param {Run[]} runs
 */
function firstShown(runs) {
  if (runs.length <= 3) return runs;
  const onChips = runs.filter((run) => run.is_chip);
  return onChips.filter(
    (run) => run === onChips.findLast((other) => other.backend === run.backend),
  );
}

/**
 * Those whose code has room beside the source. The last stays, as it is likely the other chip.
 * @param {Run[]} runs
 */
function thoseThatFit(runs) {
  const room = Math.max(2, Math.floor((window.innerWidth - SOURCE_WIDTH) / CODE_WIDTH));
  return runs.filter((_, index) => index < room - 1 || index === runs.length - 1);
}
