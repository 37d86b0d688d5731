// The two kinds of pane: a program's source, and the code of one run.

/** @import {Cost, Program, Run} from "./types.js" */
/** @import {Listener} from "./listing.js" */
import { detailsOf, keyOf, placeOf } from "./data.js";
import { button, element, menu } from "./dom.js";
import { grouped, heat, largest, short, titleOf } from "./format.js";
import { LINE_HEIGHT, Listing } from "./listing.js";

/**
 * How far the code is scrolled from a piece of the selected line, which an edit may move.
 * @typedef {{piece: number, top: number}} CodePlace
 */

/**
 * A line that mostly waits gets a stripe, since its heat tells only of its work.
 * @param {Omit<Cost, "bytes">} cost
 * @param {number} most
 */
function workGutter({ work, waiting }, most) {
  const title = `${grouped(work)} cycles of work, ${grouped(waiting)} of waiting`;
  const kind = waiting > work ? "gutter heat waits" : "gutter heat";
  return element("span", { class: kind, style: heat(work, most), title }, short(work));
}

/** It shows one file at a time, with the costs of one run. */
export class SourcePane {
  /**
   * @param {Program} program
   * @param {Listener} listener
   */
  constructor(program, listener) {
    this.sources = program.sources;
    this.listener = listener;
    /** @type {Map<number, Listing>} */
    this.listings = new Map();
    /** @type {Record<string, Cost>} */
    this.costs = {};
    this.most = { bytes: 1, work: 1 };
    this.file = 0;
    const names = this.sources.map(
      ({ name, is_built_in }) => name + (is_built_in ? " (built in)" : ""),
    );
    this.menu = menu("source file", names, (file) => this.showFile(file));
    const heading = element("header", {}, this.menu, element("small", {}, "line, bytes, work"));
    this.node = element("section", { class: "pane source" }, heading);
    /** @type {string | null} */
    this.selected = null;
    this.listing = this.showFile(0);
  }

  /** @param {number} file */
  showFile(file) {
    const listing = this.listings.get(file) ?? this.addListing(file);
    for (const other of this.listings.values()) other.node.hidden = other !== listing;
    listing.mark("marked", this.selected);
    this.file = this.menu.selectedIndex = file;
    this.listing = listing;
    return listing;
  }

  /** @param {number} file */
  addListing(file) {
    const { name, lines, syntax } = this.sources[file] ?? { name: "", lines: [], syntax: null };
    const keys = lines.map((_, index) => keyOf(file, index));
    /** @param {number} index */
    const gutters = (index) => {
      const cost = this.costs[keys[index]] ?? { bytes: 0, work: 0, waiting: 0 };
      const size = { class: "gutter heat", style: heat(cost.bytes, this.most.bytes) };
      const number = element("span", { class: "gutter" }, String(index + 1));
      return [number, element("span", size, short(cost.bytes)), workGutter(cost, this.most.work)];
    };
    const listing = new Listing({ label: name, lines, keys, syntax, gutters }, this.listener);
    this.listings.set(file, listing);
    this.node.append(listing.node);
    return listing;
  }

  /** @param {Run} run */
  showCosts(run) {
    this.costs = detailsOf(run).lines;
    const all = Object.values(this.costs);
    this.most = {
      bytes: largest(all.map((it) => it.bytes)),
      work: largest(all.map((it) => it.work)),
    };
    for (const listing of this.listings.values()) listing.renewGutters();
  }

  /**
   * @param {string | null} key
   * @param {Listing | null} from Where the user has chosen it. That stays as it is.
   */
  select(key, from) {
    this.selected = key;
    if (key && from !== this.listing) {
      const { file, index } = placeOf(key);
      this.showFile(file).setCursor(index);
      this.listing.reveal(index);
    }
    this.listing.mark("marked", key);
  }

  /** @param {string} key */
  glanceAt(key) {
    const { file, index } = placeOf(key);
    if (file === this.file) this.listing.reveal(index);
  }
}

/** The code of a source line often lies in several pieces, and this leads from one to the next. */
export class CodePane {
  /**
   * @param {Run} run
   * @param {Listener} listener
   */
  constructor(run, listener) {
    const { code, syntax } = detailsOf(run);
    this.code = code;
    const most = largest(code.map(([, , work]) => work));
    // Assembler is laid out for a wide window.
    const lines = code.map(([text]) =>
      run.backend === "spin" ? text : text.replace(/ {3,}/g, "  "),
    );
    const keys = code.map(([, key]) => key);
    /** @param {number} index */
    const gutters = (index) => [
      workGutter({ work: code[index][2], waiting: code[index][3] }, most),
    ];
    this.listing = new Listing({ label: titleOf(run), lines, keys, syntax, gutters }, listener);
    this.listing.node.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
      if ((key === "n" || key === "p") && !ctrlKey && !metaKey) this.turn(key === "n" ? 1 : -1);
    });

    /** @type {{start: number, work: number}[]} */
    this.pieces = [];
    this.position = element("small", { class: "position" });
    this.turns = [
      button("‹", () => this.turn(-1), { "aria-label": "previous piece" }),
      button("›", () => this.turn(1), { "aria-label": "next piece" }),
    ];
    const pieces = element("span", {}, this.position, ...this.turns);
    const heading = element("header", {}, element("b", {}, titleOf(run)), pieces);
    this.node = element(
      "section",
      { class: "pane", "data-run": titleOf(run) },
      heading,
      this.listing.node,
    );
  }

  /**
   * Only the code of another line parts two pieces: a label does not.
   * @param {string | null} key
   */
  piecesOf(key) {
    const pieces = [];
    let last = null;
    for (const [index, [, own, work]] of this.code.entries()) {
      if (!own) continue;
      if (own === key && last !== key) pieces.push({ start: index, work });
      else if (own === key) pieces[pieces.length - 1].work += work;
      last = own;
    }
    return pieces;
  }

  /**
   * @param {string | null} key
   * @param {Listing | null} from
   */
  select(key, from) {
    this.pieces = this.piecesOf(key);
    this.listing.mark("marked", key);
    const start = hottestOf(this.pieces);
    if (from !== this.listing && start !== null) this.goTo(start);
    this.showPosition();
  }

  /** @param {string} key */
  glanceAt(key) {
    const start = hottestOf(this.piecesOf(key));
    if (start !== null) this.listing.reveal(start);
  }

  /** @param {number} index */
  goTo(index) {
    this.listing.setCursor(index);
    this.listing.reveal(index);
  }

  /**
   * Goes to a line of the code, and selects its source line.
   * @param {number} index
   */
  enterAt(index) {
    this.goTo(index);
    this.listing.choose(index);
  }

  /** @returns {CodePlace} */
  place() {
    const piece = this.currentPiece();
    return { piece, top: this.listing.node.scrollTop - this.topOf(piece) };
  }

  /** @param {CodePlace | undefined} place */
  resumeAt(place) {
    if (!place) return;
    const piece = Math.min(place.piece, this.pieces.length - 1);
    this.listing.setCursor(this.pieces[piece]?.start ?? -1);
    this.listing.scrollTo(this.topOf(piece) + place.top);
    this.showPosition();
  }

  /** @param {number} piece */
  topOf(piece) {
    return (this.pieces[piece]?.start ?? 0) * LINE_HEIGHT;
  }

  currentPiece() {
    return Math.max(
      0,
      this.pieces.findLastIndex(({ start }) => start <= this.listing.cursor),
    );
  }

  /** @param {number} step */
  turn(step) {
    const piece = this.pieces.at((this.currentPiece() + step) % this.pieces.length);
    if (piece) this.goTo(piece.start);
    this.showPosition();
  }

  showPosition() {
    const count = this.pieces.length;
    const without = this.listing.marks.marked ? "no code" : "work";
    this.position.textContent = count ? `piece ${this.currentPiece() + 1} of ${count}` : without;
    for (const turn of this.turns) turn.hidden = count < 2;
  }
}

/**
 * The start of the first piece with the most work.
 * @param {{start: number, work: number}[]} pieces
 */
function hottestOf(pieces) {
  return pieces.toSorted((one, other) => other.work - one.work)[0]?.start ?? null;
}
