// Keeps the reader's place in the tab's storage, for when the page comes back or is loaded anew.

/** @import {ProgramState, ProgramView} from "./program.js" */
/** @import {Order, SummaryTable} from "./summary.js" */

/**
 * @typedef {object} Place
 * @property {Order | null} order
 * @property {Record<string, ProgramState>} programs
 * @property {{index: number, top: number} | null} landmark The first that starts in the window.
 */

const PLACE_KEY = `retrocc compare 1 ${location.pathname}`;

/** A browser may deny a page its storage. The page then merely starts from the top. */
function storage() {
  try {
    return window.sessionStorage;
  } catch {
    return null;
  }
}

/** What lies above one of these may grow with an edit, so a plain offset would not do. */
function landmarks() {
  return [...document.querySelectorAll("h1, .panes, .columns, .analyzer, footer")];
}

/** @returns {Place | null} */
export function readPlace() {
  return JSON.parse(storage()?.getItem(PLACE_KEY) ?? "null");
}

/** @param {Place | null} place */
export function scrollToPlace(place) {
  history.scrollRestoration = "manual";
  if (!place?.landmark) return;
  const { index, top } = place.landmark;
  const node = landmarks()[index];
  if (node) window.scrollBy(0, node.getBoundingClientRect().top - top);
}

/**
 * @param {SummaryTable} table
 * @param {ProgramView[]} views
 */
export function keepPlace(table, views) {
  const tops = landmarks().map((node) => node.getBoundingClientRect().top);
  const index = tops.findIndex((top) => top >= 0);
  /** @type {Place} */
  const place = {
    order: table.order,
    programs: Object.fromEntries(views.map((view) => [view.program.name, view.state()])),
    landmark: index < 0 ? null : { index, top: tops[index] },
  };
  storage()?.setItem(PLACE_KEY, JSON.stringify(place));
}
