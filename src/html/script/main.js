// Builds the page.

/** @import {Program, Run} from "./types.js" */
import { readSummary } from "./data.js";
import { element } from "./dom.js";
import { follow } from "./follow.js";
import { keepPlace, readPlace, scrollToPlace } from "./place.js";
import { ProgramView } from "./program.js";
import { SummaryTable } from "./summary.js";

/**
 * @param {string | null} problem
 * @param {boolean} hasFigures
 */
function banner(problem, hasFigures) {
  if (!problem) return [];
  let heading = "The latest build failed.";
  if (hasFigures) heading += " The figures are from the last that worked.";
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
  const state = readPlace();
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

  scrollToPlace(state);
  // A page that has nothing to show leaves the place to the next one.
  if (views.length > 0) window.addEventListener("pagehide", () => keepPlace(table, views));
  if (version) follow(version);
}

buildPage();
