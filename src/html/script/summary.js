// The table of all programs and targets, which can be sorted by any column.

/** @import {Figure, Finding, Program, Refusal, Run} from "./types.js" */
import { runsOf } from "./data.js";
import { button, element, hint } from "./dom.js";
import { duration, grouped, largest, titleOf } from "./format.js";

/** @typedef {{column: string, isDescending: boolean}} Order */
/** @typedef {{program: Program, run: Run | Refusal, node: HTMLElement}} Entry */

/** @type {{figure: Figure, heading: string, best: string}[]} */
const COLUMNS = [
  { figure: "code_bytes", heading: "code bytes", best: "smallest" },
  { figure: "ram_bytes", heading: "RAM bytes", best: "least" },
  { figure: "cycles", heading: "cycles", best: "fewest" },
  { figure: "seconds", heading: "time", best: "fastest" },
  { figure: "work_cycles", heading: "work cycles", best: "fewest" },
  { figure: "work_seconds", heading: "work time", best: "fastest" },
];

const TABLE_NOTE =
  "Work leaves out waiting and polling. RAM includes an AVR's stack and a Propeller's code. " +
  "A run that faults or differs wins no column.";

export class SummaryTable {
  /**
   * @param {Program[]} programs
   * @param {(program: Program, run: Run) => void} show Leads to the code of a run.
   * @param {Order | null} order
   */
  constructor(programs, show, order) {
    const namesPrograms = programs.length > 1;
    const onChips = programs.flatMap(runsOf).filter((run) => run.is_chip);
    const most = COLUMNS.map(({ figure }) => largest(onChips.map((run) => run[figure])));
    /** @type {Entry[]} */
    this.entries = [];
    for (const program of programs) {
      for (const run of program.runs) {
        const node = rowOf(run, most, (chosen) => show(program, chosen));
        if (namesPrograms) node.prepend(element("td", { class: "program" }, program.name));
        this.entries.push({ program, run, node });
      }
    }
    const columns = ["target", ...COLUMNS.map(({ heading }) => heading)];
    if (namesPrograms) columns.unshift("program");
    this.headings = columns.map((column) =>
      element(
        "th",
        { scope: "col" },
        button(column, () => this.turnTo(column)),
      ),
    );
    const verdicts = element("th", { scope: "col" }, "against the interpreter");
    const head = element("thead", {}, element("tr", {}, ...this.headings, verdicts));
    this.body = element("tbody");
    const table = element("div", { class: "wide" }, element("table", {}, head, this.body));
    this.node = element("section", { class: "summary" }, table, hint(TABLE_NOTE));
    this.order = order;
    this.sort();
  }

  /** @param {string} column */
  turnTo(column) {
    this.order = {
      column,
      isDescending: this.order?.column === column && !this.order.isDescending,
    };
    this.sort();
  }

  sort() {
    const { order } = this;
    const entries = order ? this.entries.toSorted(comparer(order)) : this.entries;
    this.body.replaceChildren(...entries.map((entry) => entry.node));
    for (const heading of this.headings) {
      const direction = order?.isDescending ? "descending" : "ascending";
      heading.ariaSort = heading.textContent === order?.column ? direction : null;
    }
  }
}

/**
 * @param {Order} order
 * @returns {(one: Entry, other: Entry) => number}
 */
function comparer({ column, isDescending }) {
  const sign = isDescending ? -1 : 1;
  const figure = COLUMNS.find(({ heading }) => heading === column)?.figure;
  if (!figure) {
    /** @param {Entry} entry */
    const name = ({ program, run }) => (column === "program" ? program.name : titleOf(run));
    return (one, other) => sign * name(one).localeCompare(name(other));
  }
  /** @param {Entry} entry */
  const value = ({ run }) => (run.status === "refused" ? 0 : run[figure]);
  return (one, other) => rankOf(one.run) - rankOf(other.run) || sign * (value(one) - value(other));
}

/**
 * Whichever way the table is sorted, figures that mean little come last.
 * @param {Run | Refusal} run
 */
function rankOf(run) {
  if (run.status === "refused") return 3;
  if (!run.is_chip) return 2;
  return run.status === "fault" || run.verdict === "differs" ? 1 : 0;
}

/**
 * @param {Run | Refusal} run
 * @param {number[]} most The largest figure in each column.
 * @param {(run: Run) => void} show
 */
function rowOf(run, most, show) {
  if (run.status === "refused") {
    const reason = element("td", { colspan: String(COLUMNS.length + 1) }, run.reason);
    return element(
      "tr",
      { class: "refused" },
      element("th", { scope: "row" }, titleOf(run)),
      reason,
    );
  }
  const title = element(
    "th",
    { scope: "row" },
    button(titleOf(run), () => show(run)),
  );
  if (!run.is_chip) title.append(" ", remark("no chip"));
  const figures = COLUMNS.map((column, index) => figureCell(run, column, most[index]));
  const kind = run.status === "fault" ? "fault" : run.verdict;
  const findings = run.findings.map(findingLine);
  const verdict = element("td", { class: `verdict ${kind}` }, run.reason, ...findings);
  return element("tr", run.is_chip ? {} : { class: "no-chip" }, title, ...figures, verdict);
}

/**
 * @param {Run} run
 * @param {{figure: Figure, heading: string, best: string}} column
 * @param {number} most
 */
function figureCell(run, { figure, heading, best }, most) {
  const inWords = figure.endsWith("seconds") ? duration : grouped;
  const cell = element("td", { class: "figure", "data-figure": figure });
  cell.dataset.heading = heading;
  cell.append(element("span", {}, inWords(run[figure])));
  if (run.is_chip) cell.style.setProperty("--share", `${((100 * run[figure]) / most).toFixed(1)}%`);

  const capacity = { code_bytes: run.code_capacity, ram_bytes: run.ram_capacity }[String(figure)];
  if (capacity) cell.append(" ", remark(`${Math.ceil((100 * run[figure]) / capacity)}%`));
  if (figure === "ram_bytes" && run.ram_name) cell.title = run.ram_name;
  if (figure === "seconds" && run.status === "cycle-limit") cell.append(" ", remark("stopped"));
  if (figure === "work_cycles" && run.cores > 1) {
    cell.append(" ", remark(`sum of ${run.cores} ${run.core_name}s`));
  }
  const change = run.changes[figure];
  if (change) {
    const text = (change < 0 ? "−" : "+") + inWords(Math.abs(change));
    cell.append(" ", element("span", { class: change < 0 ? "change less" : "change more" }, text));
  }
  if (run.best.includes(figure)) cell.append(" ", element("strong", { class: "best" }, best));
  return cell;
}

/** @param {string} text */
function remark(text) {
  return element("small", {}, text);
}

/** @param {Finding} finding */
export function findingLine({ kind, message, file, line }) {
  const place = file ? ` at ${file}:${line}` : "";
  return element("div", { class: "finding" }, `${kind}${place}: ${message}`);
}
