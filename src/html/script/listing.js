// A scrolling text with gutters, marks and a cursor.
//
// A program can have tens of thousands of lines. So they lie in blocks of plain text, which the
// browser can search, and a block gets its rows only when it comes into view.

/** @import {Syntax} from "./types.js" */
import { element } from "./dom.js";
import { Highlighter } from "./highlight.js";

/** In pixels, as in the style sheet. */
export const LINE_HEIGHT = 18;
const BLOCK_LINES = 100;

/** @type {Record<string, number>} */
const CURSOR_STEPS = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: 20,
  PageUp: -20,
  End: Infinity,
  Home: -Infinity,
};

/**
 * @typedef {object} Content
 * @property {string} label
 * @property {string[]} lines
 * @property {(string | null)[]} keys The source line that each belongs to.
 * @property {Syntax | null} syntax
 * @property {(index: number) => Node[]} gutters
 */

/**
 * @typedef {object} Listener
 * @property {(key: string | null, from: Listing) => void} select
 * @property {(key: string | null, from: Listing) => void} point
 */

export class Listing {
  /**
   * @param {Content} content
   * @param {Listener} listener
   */
  constructor(content, listener) {
    this.content = content;
    this.listener = listener;
    this.highlighter = new Highlighter(content.lines, content.syntax);
    /** @type {Map<number, HTMLElement>} */
    this.rows = new Map();
    /** @type {Record<"marked" | "pointed", string | null>} */
    this.marks = { marked: null, pointed: null };
    this.cursor = -1;
    this.node = element("div", { class: "code", tabindex: "0", role: "group" });
    this.node.ariaLabel = content.label;
    for (let start = 0; start < content.lines.length; start += BLOCK_LINES) {
      const lines = content.lines.slice(start, start + BLOCK_LINES);
      const style = `height: ${lines.length * LINE_HEIGHT}px`;
      this.node.append(element("div", { class: "plain", style }, lines.join("\n")));
    }
    this.listen();
    this.draw();
  }

  listen() {
    /** @param {Event} event */
    const indexOf = ({ target }) => {
      const row = target instanceof Element ? target.closest(".line") : null;
      return row instanceof HTMLElement ? Number(row.dataset.index) : -1;
    };
    this.node.addEventListener("scroll", () => this.draw());
    this.node.addEventListener("click", (event) => this.choose(indexOf(event)));
    this.node.addEventListener("mousemove", (event) => {
      this.listener.point(this.content.keys[indexOf(event)] ?? null, this);
    });
    this.node.addEventListener("mouseleave", () => this.listener.point(null, this));
    this.node.addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.listener.select(null, this);
      const step = CURSOR_STEPS[event.key];
      if (!step) return;
      event.preventDefault();
      const from = this.cursor < 0 ? this.firstInView() - 1 : this.cursor;
      this.choose(Math.max(0, Math.min(from + step, this.content.lines.length - 1)));
    });
  }

  /**
   * Puts the cursor on a line. One that belongs to no source line leaves the selection as it is.
   * @param {number} index
   */
  choose(index) {
    if (index < 0) return;
    this.setCursor(index);
    const top = index * LINE_HEIGHT;
    const least = top + LINE_HEIGHT - this.node.clientHeight;
    this.scrollTo(Math.min(top, Math.max(least, this.node.scrollTop)));
    const key = this.content.keys[index];
    if (key) this.listener.select(key, this);
  }

  /** @param {number} index */
  setCursor(index) {
    this.rows.get(this.cursor)?.classList.remove("cursor");
    this.cursor = index;
    this.rows.get(index)?.classList.add("cursor");
  }

  /**
   * Scrolls to a line, unless that is well in view.
   * @param {number} index
   */
  reveal(index) {
    const below = index * LINE_HEIGHT - this.node.scrollTop;
    const height = this.node.clientHeight;
    if (below < 0 || below > height - 3 * LINE_HEIGHT)
      this.scrollTo(index * LINE_HEIGHT - height / 3);
  }

  /** @param {number} top */
  scrollTo(top) {
    this.node.scrollTop = top;
    this.draw();
  }

  firstInView() {
    return Math.ceil(this.node.scrollTop / LINE_HEIGHT);
  }

  /**
   * @param {"marked" | "pointed"} kind
   * @param {string | null} key
   */
  mark(kind, key) {
    const before = this.marks[kind];
    this.marks[kind] = key;
    for (const [index, row] of this.rows) {
      const own = this.content.keys[index];
      if (own && (own === key || own === before)) row.classList.toggle(kind, own === key);
    }
  }

  /** The figures have changed. */
  renewGutters() {
    for (const [index, row] of this.rows) row.replaceChildren(...this.cells(index));
  }

  draw() {
    const blockHeight = BLOCK_LINES * LINE_HEIGHT;
    const first = Math.floor(this.node.scrollTop / blockHeight);
    const last = Math.floor((this.node.scrollTop + window.innerHeight) / blockHeight);
    for (let number = first; number <= last; number++) {
      const block = this.node.children[number];
      if (!block?.classList.contains("plain")) continue;
      const start = number * BLOCK_LINES;
      const lines = this.content.lines.slice(start, start + BLOCK_LINES);
      block.replaceChildren(...lines.map((_, offset) => this.row(start + offset)));
      block.classList.remove("plain");
    }
  }

  /** @param {number} index */
  row(index) {
    const key = this.content.keys[index];
    const row = element(
      "div",
      { class: "line", "data-index": String(index) },
      ...this.cells(index),
    );
    row.classList.toggle("cursor", index === this.cursor);
    if (key) {
      row.dataset.key = key;
      for (const [kind, marked] of Object.entries(this.marks))
        row.classList.toggle(kind, marked === key);
    }
    this.rows.set(index, row);
    return row;
  }

  /** @param {number} index */
  cells(index) {
    const text = element("span", { class: "text" }, ...this.highlighter.nodes(index));
    return [...this.content.gutters(index), text];
  }
}
