// Builds the page, and keeps the reader's place when it is left or loaded anew.

/** @import {Program, Run} from "./types.js" */
/** @import {ProgramState} from "./program.js" */
/** @import {Order} from "./summary.js" */
import { readSummary } from "./data.js";
import { element } from "./dom.js";
import { follow } from "./follow.js";
import { ProgramView } from "./program.js";
import { SummaryTable } from "./summary.js";

/** @typedef {{order: Order | null, top: number, programs: Record<string, ProgramState>}} PageState */

const STATE_KEY = `retrocc compare 1 ${location.pathname}`;

/** A browser may deny a page its storage. The page then merely starts from the top. */
function storage() {
  try {
    return window.sessionStorage;
  } catch {
    return null;
  }
}

/**
 * @param {string | null} problem
 * @param {boolean} hasFigures
 */
function banner(problem, hasFigures) {
  if (!problem) return [];
  const heading = `The latest build failed.${hasFigures ? " The figures are from the one before." : ""}`;
  const text = element("pre", {}, problem.trimEnd());
  return [element("aside", { class: "problem", role: "alert" }, element("b", {}, heading), text)];
}

/** @param {ProgramView[]} views */
function programIndex(views) {
  if (views.length < 2) return [];
  const links = views.map(({ node, program }) =>
    element("a", { href: `#${node.id}` }, program.name),
  );
  return [element("nav", { "aria-label": "programs" }, ...links)];
}

function buildPage() {
  const { programs, problem } = readSummary();
  const { version } = document.documentElement.dataset;
  /** @type {PageState | null} */
  const state = JSON.parse(storage()?.getItem(STATE_KEY) ?? "null");
  const views = programs.map(
    (program, number) =>
      new ProgramView(program, `program-${number}`, state?.programs[program.name]),
  );
  /** @type {(program: Program, run: Run) => void} */
  const show = (program, run) => views[programs.indexOf(program)].goTo(run, () => {});
  const table = new SummaryTable(programs, show, state?.order ?? null);

  const names = programs.map(({ name }) => name).join(", ");
  document.title = `${names}: retrocc compare`;
  const heading = element("h1", {}, programs.length === 1 ? names : `${programs.length} programs`);
  if (version) heading.append(element("small", {}, " follows its sources"));
  const top = [
    heading,
    ...banner(problem, programs.length > 0),
    ...programIndex(views),
    table.node,
  ];
  document.querySelector("main")?.append(...top, ...views.map(({ node }) => node));
  for (const view of views) view.start(state?.programs[view.program.name]);

  history.scrollRestoration = "manual";
  if (state) window.scrollTo(0, state.top);
  window.addEventListener("pagehide", () => {
    const places = Object.fromEntries(views.map((view) => [view.program.name, view.state()]));
    /** @type {PageState} */
    const left = { order: table.order, top: window.scrollY, programs: places };
    storage()?.setItem(STATE_KEY, JSON.stringify(left));
  });
  if (version) follow(version);
}

buildPage();
