// Where the time of one run goes: its hottest lines and functions, each leading to its code.

/** @import {Cost, Program, Run} from "./types.js" */
import { detailsOf, placeOf } from "./data.js";
import { button, element, hint, section } from "./dom.js";
import { grouped, heat, percent, titleOf } from "./format.js";

/**
 * @param {Program} program
 * @param {Run} run
 * @param {(key: string) => void} goToLine
 */
export function hottestLines(program, run, goToLine) {
  const { lines, hottest, total } = detailsOf(run);
  const rows = hottest.map((key) => {
    const { file, index } = placeOf(key);
    const source = program.sources[file];
    const place = `${source.name}:${index + 1}${source.is_built_in ? " (built in)" : ""}`;
    const text = element("code", {}, source.lines[index]?.trim() ?? "");
    return costRow(
      lines[key],
      total,
      button(place, () => goToLine(key)),
      " ",
      text,
    );
  });
  return section("hot lines", `Hottest lines on ${titleOf(run)}`, costTable("line", rows));
}

/**
 * @param {Run} run
 * @param {(index: number) => void} goToCode
 */
export function hottestFunctions(run, goToCode) {
  const { functions, total } = detailsOf(run);
  const rows = functions.map(({ title, start, ...cost }) =>
    costRow(cost, total, start === null ? title : button(title, () => goToCode(start))),
  );
  const summed = run.cores > 1 ? `, summed over ${run.cores} ${run.core_name}s` : "";
  const sum = `${grouped(total.work)} cycles of work and ${grouped(total.waiting)} of waiting`;
  const note = hint(`${sum}${summed}. Inlined code counts where it was written.`);
  return section(
    "hot functions",
    `Functions on ${titleOf(run)}`,
    costTable("function", rows),
    note,
  );
}

/**
 * @param {string} subject
 * @param {Node[]} rows
 */
function costTable(subject, rows) {
  const headings = ["work", "share", "waiting", "bytes", subject];
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
  return element("div", { class: "long" }, table);
}

/**
 * @param {Cost} cost
 * @param {Cost} total
 * @param {...(Node | string)} subject
 */
function costRow({ work, waiting, bytes }, total, ...subject) {
  const whole = Math.max(total.work, 1);
  return element(
    "tr",
    {},
    element("td", {}, grouped(work)),
    element("td", { class: "heat", style: heat(work, whole) }, percent(work / whole)),
    element("td", {}, waiting ? grouped(waiting) : ""),
    element("td", {}, bytes ? grouped(bytes) : ""),
    element("td", {}, ...subject),
  );
}
