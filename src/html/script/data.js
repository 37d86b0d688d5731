// Reads the JSON in the page, each piece when it is first needed.

/** @import {Details, Program, Run, Summary} from "./types.js" */

/** @type {Map<string, unknown>} */
const parsed = new Map();

/** @param {string} id */
function read(id) {
  if (!parsed.has(id)) parsed.set(id, JSON.parse(document.getElementById(id)?.textContent ?? ""));
  return parsed.get(id);
}

export function readSummary() {
  return /** @type {Summary} */ (read("summary"));
}

/** @param {Run} run */
export function detailsOf(run) {
  return /** @type {Details} */ (read(run.details));
}

/**
 * Those that their target has taken.
 * @param {Program} program
 */
export function runsOf(program) {
  return program.runs.filter((run) => run.status !== "refused");
}

/**
 * @param {number} file
 * @param {number} index That of the line, from 0.
 */
export function keyOf(file, index) {
  return `${file}:${index + 1}`;
}

/** @param {string} key */
export function placeOf(key) {
  const [file, line] = key.split(":").map(Number);
  return { file, index: line - 1 };
}
