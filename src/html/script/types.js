// The data of the page, as the Rust beside this folder writes it. Only `tsc` reads this file.

/**
 * @typedef {object} Summary
 * @property {Program[]} programs
 * @property {string | null} problem Why the latest build of `--watch` failed.
 */

/**
 * @typedef {object} Program
 * @property {string} name
 * @property {Source[]} sources
 * @property {(Run | Refusal)[]} runs
 * @property {Finding[] | null} causes
 */

/**
 * @typedef {object} Source
 * @property {string} name
 * @property {boolean} is_built_in
 * @property {Syntax | null} syntax
 * @property {string[]} lines
 */

/**
 * @typedef {object} Syntax
 * @property {string[]} keywords
 * @property {string[]} line_comments
 * @property {[string, string][]} block_comments
 * @property {string[]} quotes
 * @property {string | null} escape
 * @property {boolean} ignores_case
 */

/**
 * @typedef {"code_bytes" | "ram_bytes" | "cycles" | "seconds" | "work_cycles" | "work_seconds"}
 *   Figure
 */

/** @typedef {{status: "refused", target: string, level: string | null, reason: string}} Refusal */

/**
 * A row of `compare --json`, and a little more.
 * @typedef {Record<Figure, number> & RunFacts} Run
 */

/**
 * @typedef {object} RunFacts
 * @property {"halted" | "cycle-limit" | "fault"} status
 * @property {string} target
 * @property {string | null} level
 * @property {string} backend
 * @property {boolean} is_chip
 * @property {number} clock_hz
 * @property {number | null} code_capacity
 * @property {number | null} ram_capacity
 * @property {string | null} ram_name
 * @property {number} cores
 * @property {string} core_name
 * @property {string} verdict
 * @property {string} reason
 * @property {Finding[]} findings
 * @property {Record<string, Record<string, unknown>>} parts
 * @property {Figure[]} best
 * @property {Partial<Record<Figure, number>>} changes
 * @property {string} details The id of the element that holds them.
 */

/** @typedef {{kind: string, message: string, file: string | null, line: number | null}} Finding */

/** @typedef {{bytes: number, work: number, waiting: number}} Cost */

/**
 * A source line is known by its key, "FILE:LINE": an index into the sources, and a number from 1.
 * @typedef {object} Details
 * @property {[text: string, key: string | null, work: number, waiting: number][]} code
 * @property {Syntax | null} syntax That of the code, unless it is assembler.
 * @property {Cost} total
 * @property {Record<string, Cost>} lines
 * @property {string[]} hottest The keys of those to list.
 * @property {(Cost & {title: string, start: number | null})[]} functions
 *   `start` is an index into `code`.
 * @property {Changes[]} waves
 * @property {string} console
 * @property {number} console_left_out
 * @property {Picture[]} pictures
 */

/**
 * @typedef {object} Changes
 * @property {number} pin
 * @property {number[]} gaps The cycles from each change to the next.
 * @property {string} levels A `0`, `1` or `z` for each.
 * @property {number | null} cut_at The cycle from which on they are left out.
 */

/** @typedef {{name: string, text?: string[], pixels?: string[], lights?: number[][]}} Picture */

export {};
