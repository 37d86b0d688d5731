// Colours the lines of a file, by what its front end says of its language.

/** @import {Syntax} from "./types.js" */
import { element } from "./dom.js";

/** @type {Syntax} */
const ASSEMBLER = {
  keywords: [],
  line_comments: [";"],
  block_comments: [],
  quotes: ['"'],
  escape: "\\",
  ignores_case: false,
};

/** The rest of a longer line stays plain. */
const MOST_COLOURED = 2000;

/** @param {string} text */
function literally(text) {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

export class Highlighter {
  /**
   * @param {string[]} lines
   * @param {Syntax | null} language Without one, the lines are assembler.
   */
  constructor(lines, language) {
    const syntax = language ?? ASSEMBLER;
    this.lines = lines;
    this.syntax = syntax;
    this.keywords = new Set(syntax.keywords.map((word) => this.folded(word)));
    /** @param {string[]} patterns */
    const anyOf = (patterns) => patterns.join("|") || "(?!)";
    const escaped = syntax.escape ? `${literally(syntax.escape)}.|` : "";
    const texts = syntax.quotes.map(literally).map((mark) => `${mark}(?:${escaped}.)*?${mark}`);
    const kinds = [
      `(?<opener>${anyOf(syntax.block_comments.map(([opener]) => literally(opener)))})`,
      `(?<comment>(?:${anyOf(syntax.line_comments.map(literally))}).*)`,
      `(?<string>${anyOf(texts)})`,
      String.raw`(?<number>[$%]?\b\d\w*|\$[0-9a-fA-F_]+)`,
      String.raw`[A-Za-z_.][\w.]*`,
    ];
    this.pattern = new RegExp(kinds.join("|"), "g");
    /** For each line so far, what ends the comment that it starts in, if it does. */
    this.closers = [""];
  }

  /** @param {string} word */
  folded(word) {
    return this.syntax.ignores_case ? word.toLowerCase() : word;
  }

  /**
   * The text of a line, as nodes.
   * @param {number} index
   */
  nodes(index) {
    while (this.closers.length <= index) {
      const mayBeOpen = this.syntax.block_comments.length > 0;
      this.closers.push(mayBeOpen ? this.scan(this.closers.length - 1).closer : "");
    }
    const text = this.lines[index];
    const nodes = [];
    let done = 0;
    for (const { kind, start, end } of this.scan(index).pieces.slice(0, MOST_COLOURED)) {
      nodes.push(text.slice(done, start), element("span", { class: kind }, text.slice(start, end)));
      done = end;
    }
    return [...nodes, text.slice(done)];
  }

  /**
   * The coloured pieces of a line, and what ends a comment that it leaves open.
   * @param {number} index
   */
  scan(index) {
    const text = this.lines[index];
    const pieces = [];
    let closer = this.closers[index];
    let [start, end] = [0, 0];
    while (true) {
      if (closer) {
        const found = text.indexOf(closer, end);
        end = found < 0 ? text.length : found + closer.length;
        pieces.push({ kind: "comment", start, end });
        if (found < 0) return { pieces, closer };
      }
      this.pattern.lastIndex = end;
      const match = this.pattern.exec(text);
      if (!match) return { pieces, closer: "" };
      [start, end] = [match.index, this.pattern.lastIndex];
      closer = this.syntax.block_comments.find(([opener]) => opener === match[0])?.[1] ?? "";
      const kind = this.kindOf(match);
      if (kind) pieces.push({ kind, start, end });
    }
  }

  /** @param {RegExpExecArray} match */
  kindOf(match) {
    const kind = ["comment", "string", "number"].find((name) => match.groups?.[name]);
    const isIndentedFirst = match.index > 0 && match.index === match.input.search(/\S/);
    const isMnemonic = this.syntax === ASSEMBLER && isIndentedFirst;
    return kind ?? (isMnemonic || this.keywords.has(this.folded(match[0])) ? "keyword" : "");
  }
}
