// Builds the page from the JSON beside it. A source line is known by its key, "file:line".
"use strict";

/** @param {string} tag @param {Record<string, string>} attributes @param {...(Node|string)} children */
function element(tag, attributes = {}, ...children) {
  const node = ["svg", "path"].includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** @param {number} number */
const grouped = (number) => number.toLocaleString("en");

/** A number in at most five characters. @param {number} number */
const short = (number) => (number ? number.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 }) : "");

/** @param {number} seconds */
function duration(seconds) {
  if (seconds >= 1) return `${seconds.toFixed(3)} s`;
  return seconds >= 1e-3 ? `${(seconds * 1e3).toFixed(3)} ms` : `${(seconds * 1e6).toFixed(1)} µs`;
}

/** @param {number[]} numbers */
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), Number.MIN_VALUE);

/** @param {number} value @param {number} most */
const heat = (value, most) => `--share: ${(0.75 * Math.sqrt(value / most)).toFixed(2)}`;

const title = (run) => run.target + (run.level ? ` -O${run.level}` : "");

// ---- Highlighting

const PMC_WORDS = `int byte word long char short bool float void signed const static struct union enum typedef class asm
  if else for while do switch case default break continue return abort sizeof`;
const SPIN_WORDS = `con var obj pub pri dat repeat from to step while until if ifnot elseif else case other return abort next quit
  long word byte res org fit`;
/** For each extension: the pattern of a comment, the keywords, and the brackets of a comment that may span lines. */
const SYNTAX = {
  pmc: [String.raw`//.*|/\*.*?(?:\*/|$)`, PMC_WORDS, ["/*", "*/"]],
  myr: ["--.*", "system global exec process function macro begin return load from fields endfields go"],
  auto: [";.*", "chapter service repeat down up across"],
  myk: ["#.*", "def var if elif else while return and or not true false null"],
  spin: [String.raw`'.*|\{.*?(?:\}|$)`, SPIN_WORDS, ["{", "}"]],
  s: [";.*", ""],
  flow: [";.*", "if jump switch return stop"],
};
SYNTAX.myo = SYNTAX.myr;

/** A function that turns each line of the named file, in order, into nodes. @param {string} name */
function highlighter(name) {
  const extension = name.split(".").pop().toLowerCase();
  const [comment, words, [opener, closer] = []] = SYNTAX[extension] ?? SYNTAX.s;
  const keywords = new Set(words.split(/\s+/));
  const pattern = new RegExp(String.raw`(${comment})|("(?:\\.|[^"])*")|([$%]?\b\d\w*|\$[0-9a-fA-F_]+)|[A-Za-z_.][\w.]*`, "g");
  let isInComment = false;
  return (/** @type {string} */ text) => {
    const nodes = [];
    let done = 0;
    if (isInComment) {
      isInComment = !text.includes(closer);
      done = isInComment ? text.length : text.indexOf(closer) + closer.length;
      nodes.push(element("span", { class: "comment" }, text.slice(0, done)));
    }
    pattern.lastIndex = done;
    for (const match of text.matchAll(pattern)) {
      isInComment = Boolean(opener) && match[0].startsWith(opener) && !match[0].endsWith(closer);
      const isMnemonic = extension === "s" && done === 0 && match.index > 0 && !text.slice(0, match.index).trim();
      const isKeyword = isMnemonic || keywords.has(match[0].toLowerCase());
      const kind = match[1] ? "comment" : match[2] ? "string" : match[3] ? "number" : isKeyword ? "keyword" : "";
      if (!kind) continue;
      nodes.push(text.slice(done, match.index), element("span", { class: kind }, match[0]));
      done = match.index + match[0].length;
    }
    return element("span", { class: "text" }, ...nodes.slice(0, 2000), nodes.length > 2000 ? "…" : text.slice(done));
  };
}

// ---- The summary

function finding({ kind, message, file, line }) {
  return element("div", { class: "finding" }, `${kind}${file ? ` at ${file}:${line}` : ""}: ${message}`);
}

function summary(program) {
  const ran = program.runs.filter((run) => run.panes);
  const bar = (run, field, text) => {
    const share = (100 * run[field]) / largest(ran.map((other) => other[field]));
    return element("td", { class: "bar", style: `--share: ${share.toFixed(1)}%` }, text);
  };
  const size = (bytes, capacity) => grouped(bytes) + (capacity ? ` (${Math.ceil((100 * bytes) / capacity)}%)` : "");
  const cells = (run) => run.panes
    ? [
        bar(run, "code_bytes", size(run.code_bytes, run.code_capacity)),
        bar(run, "data_bytes", size(run.data_bytes, run.data_capacity)),
        bar(run, "cycles", grouped(run.cycles)),
        bar(run, "seconds", duration(run.seconds) + (run.status === "cycle-limit" ? " (stopped)" : "")),
        element("td", { class: run.verdict }, run.reason, ...run.findings.map(finding)),
      ]
    : [element("td", { class: "refused", colspan: "5" }, run.reason)];
  const headings = ["target", "code bytes", "RAM bytes", "cycles", "time", "against the interpreter"];
  return table(headings, program.runs.map((run) => [element("th", { scope: "row" }, title(run)), ...cells(run)]));
}

function causes(program) {
  if (!program.causes?.length) return [];
  return [element("p", {}, "Likely causes, from a run with --check:"), ...program.causes.map(finding)];
}

/** @param {string[]} headings @param {Node[][]} rows */
function table(headings, rows) {
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows.map((cells) => element("tr", {}, ...cells))));
}

// ---- The panes

/** `describe` gives the key, the text and the gutters of a line. */
function pane(heading, legend, files, describe) {
  const code = element("div", { class: "code", tabindex: "0", role: "group", "aria-label": heading });
  files.forEach((file, fileIndex) => {
    const highlight = highlighter(file.name);
    if (files.length > 1) code.append(element("div", { class: "file" }, file.name));
    file.lines.forEach((line, index) => {
      const [key, text, gutters] = describe(line, index, fileIndex);
      code.append(element("div", { class: "line", ...(key && { "data-key": key }) }, ...gutters, highlight(text)));
    });
  });
  return element("section", { class: "pane" }, element("h3", {}, element("span", {}, heading), element("span", {}, legend)), code);
}

function sourcePane(program) {
  const gutter = (kind, text = "") => element("span", { class: `gutter ${kind}` }, text);
  const node = pane("source", "line, bytes, cycles", program.sources, (text, index, file) =>
    [`${file}:${index + 1}`, text, [gutter("", String(index + 1)), gutter("heat"), gutter("heat")]]);
  node.classList.add("source");
  return node;
}

function targetPane(run) {
  const most = largest(run.panes.flatMap((file) => file.lines.map((line) => line[2])));
  // Assembler is laid out for a wide window.
  const squeeze = (text) => (run.backend === "spin" ? text : text.replace(/ {3,}/g, "  "));
  return pane(title(run), "cycles", run.panes, ([text, key, cycles]) =>
    [key, squeeze(text), [element("span", { class: "gutter heat", style: heat(cycles, most) }, short(cycles))]]);
}

/** Fills the source's gutters with the bytes and cycles of one run. */
function showHeat(source, run) {
  const most = [0, 1].map((column) => largest(Object.values(run.lines).map((cost) => cost[column])));
  for (const line of source.querySelectorAll(".line")) {
    const cost = run.lines[line.dataset.key] ?? [0, 0];
    line.querySelectorAll(".heat").forEach((gutter, column) => {
      gutter.textContent = short(cost[column]);
      gutter.title = `${grouped(cost[column])} ${column ? "cycles" : "bytes"}`;
      gutter.style.cssText = heat(cost[column], most[column]);
    });
  }
}

/** Makes pointing, clicking and the arrow keys mark a source line's code in every pane. */
function linkPanes(panes) {
  const mark = (kind, line) => {
    panes.querySelectorAll(`.${kind}`).forEach((other) => other.classList.remove(kind));
    if (!line) return;
    for (const code of panes.querySelectorAll(".code")) {
      const lines = code.querySelectorAll(`[data-key="${line.dataset.key}"]`);
      lines.forEach((other) => other.classList.add(kind));
      const shown = code.contains(line) ? line : lines[0];
      const top = shown ? shown.offsetTop - code.scrollTop : 0;
      const isHidden = top < 0 || top > code.clientHeight - 20;
      if (isHidden || (shown && shown !== line)) code.scrollTop = shown.offsetTop - code.clientHeight / 3;
    }
  };
  const lineOf = (event) => event.target.closest("[data-key]");
  panes.addEventListener("click", (event) => mark("marked", lineOf(event)));
  // Once a line is selected, the pointer no longer scrolls the panes away from it.
  panes.addEventListener("mouseover", (event) => mark("pointed", panes.querySelector(".marked") ? null : lineOf(event)));
  panes.addEventListener("keydown", (event) => {
    if (event.key === "Escape") return mark("marked", null);
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 20, PageUp: -20 }[event.key];
    const lines = [...event.target.querySelectorAll("[data-key]")];
    if (!step || !lines.length) return;
    event.preventDefault();
    const isMarked = (line) => line.classList.contains("marked");
    const current = step > 0 ? lines.findLastIndex(isMarked) : lines.findIndex(isMarked);
    mark("marked", lines[Math.min(Math.max(current + step, 0), lines.length - 1)]);
  });
}

// ---- Functions, pins, parts and the console of one run

/** @param {string[]} rows A 1 for each pixel that is on. */
function pixels(rows) {
  const runs = rows.flatMap((row, y) => [...row.matchAll(/1+/g)].map((run) => `M${run.index} ${y + 0.5}h${run[0].length}`));
  const box = { class: "pixels", viewBox: `0 0 ${rows[0]?.length ?? 1} ${rows.length}`, role: "img", "aria-label": "the display" };
  return element("svg", box, element("path", { d: runs.join("") }));
}

/** @param {number[][]} colors */
function lights(colors) {
  const light = (color) => element("span", { style: `background: rgb(${color.join(" ")})`, title: color.join(", ") });
  return element("div", { class: "lights" }, ...colors.map(light));
}

/** A part's picture if it has one, and else what it reports. */
function figure(name, report, picture) {
  let content = element("pre", {}, Object.entries(report).map(([key, value]) => `${key}: ${JSON.stringify(value)}`).join("\n"));
  if (picture?.text) content = element("pre", { class: "characters" }, picture.text.join("\n"));
  if (picture?.pixels) content = pixels(picture.pixels);
  if (picture?.lights) content = lights(picture.lights);
  return element("figure", {}, element("figcaption", {}, name), content);
}

function waveform(wave, cycles) {
  const height = (level) => (level === null ? 10 : level ? 2 : 18);
  const steps = wave.changes.map(([cycle, level]) => `H${((1000 * cycle) / cycles).toFixed(2)}V${height(level)}`);
  const path = element("path", { d: `M0 10${steps.join("")}H${(1000 * wave.end) / cycles}` });
  const label = `pin ${wave.pin} changes ${wave.changes.length} times`;
  const picture = element("svg", { viewBox: "0 0 1000 20", preserveAspectRatio: "none", role: "img", "aria-label": label }, path);
  return element("div", { class: "wave" }, element("span", {}, `pin ${wave.pin}`), picture);
}

function details(run) {
  const most = [1, 2].map((column) => largest(run.functions.map((row) => row[column])));
  const cell = (value, column) => element("td", { class: "heat", style: heat(value, most[column]) }, grouped(value));
  const functions = run.functions.map(([name, ...costs]) => [element("td", {}, name), ...costs.map(cell)]);
  const part = (heading, ...content) => element("section", {}, element("h2", {}, heading), ...content);
  const nothing = (text) => element("p", { class: "hint" }, text);
  const waves = run.waves.map((wave) => waveform(wave, run.cycles));
  const printed = run.console.replace(/\r\n?/g, "\n");
  const figures = Object.entries(run.parts)
    .map(([name, report]) => [name, report, run.pictures.find((picture) => picture.name === name)])
    .filter(([, report, picture]) => picture || Object.keys(report).length)
    .map((facts) => figure(...facts));
  return [
    ...(figures.length ? [part(`Parts on ${title(run)}`, ...figures)] : []),
    part(`Functions on ${title(run)}`, table(["function", "bytes", "cycles"], functions)),
    part(`Pins over ${duration(run.seconds)}`, ...(waves.length ? waves : [nothing("No pin is driven.")])),
    part("Console", printed ? element("pre", { tabindex: "0" }, printed) : nothing("Nothing is printed.")),
  ];
}

// ---- One program

function section(program) {
  const runs = program.runs.filter((run) => run.panes);
  const source = sourcePane(program);
  const panes = element("div", { class: "panes" }, source);
  const switches = runs.map((run) => {
    const node = targetPane(run);
    // At first there is one pane for each back end: that of its largest chip.
    const peers = runs.filter((other) => other.backend === run.backend);
    const isShown = runs.length <= 3 || (run.backend !== "ir" && run === peers.at(-1));
    const box = element("input", { type: "checkbox", ...(isShown && { checked: "" }) });
    box.addEventListener("change", () => (node.hidden = !box.checked));
    node.hidden = !isShown;
    panes.append(node);
    return element("label", {}, box, ` ${title(run)}`);
  });
  linkPanes(panes);

  const chosen = element("select", {}, ...runs.map((run) => element("option", {}, title(run))));
  const below = element("div", { class: "details" });
  const choose = () => {
    showHeat(source, runs[chosen.selectedIndex]);
    below.replaceChildren(...details(runs[chosen.selectedIndex]));
    const box = switches[chosen.selectedIndex].querySelector("input");
    box.checked = true;
    box.dispatchEvent(new Event("change"));
  };
  chosen.addEventListener("change", choose);
  if (runs.length) choose();
  const controls = element("div", { class: "controls" }, element("label", {}, "Costs on ", chosen), ...switches);
  const hint = element("p", { class: "hint" }, "Point at a line, click it, or use the arrow keys in a pane. Escape lets go.");
  return element("article", {}, element("h1", {}, program.name), summary(program), ...causes(program), controls, panes, hint, below);
}

const programs = JSON.parse(document.getElementById("programs").textContent);
document.title = `${programs.map((program) => program.name).join(", ")}: retrocc compare`;
document.querySelector("main").append(...programs.map(section));
