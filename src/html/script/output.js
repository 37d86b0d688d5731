// What one run has left behind: its parts and its console.

/** @import {Picture, Run} from "./types.js" */
import { detailsOf } from "./data.js";
import { drawing, element, hint, section } from "./dom.js";
import { grouped, titleOf } from "./format.js";

/**
 * No section if no part has anything to show.
 * @param {Run} run
 */
export function partSections(run) {
  const figures = [];
  for (const [name, report] of Object.entries(run.parts)) {
    const picture = detailsOf(run).pictures.find((it) => it.name === name);
    if (!picture && Object.keys(report).length === 0) continue;
    figures.push(element("figure", {}, element("figcaption", {}, name), look(report, picture)));
  }
  return figures.length ? [section("parts", `Parts on ${titleOf(run)}`, ...figures)] : [];
}

/**
 * A part's picture if it has one, and else what it reports.
 * @param {Record<string, unknown>} report
 * @param {Picture | undefined} picture
 */
function look(report, picture) {
  if (picture?.text) return element("pre", { class: "characters" }, picture.text.join("\n"));
  if (picture?.pixels) return pixels(picture.pixels);
  if (picture?.lights) return element("div", { class: "lights" }, ...picture.lights.map(light));
  const entries = Object.entries(report).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
  return element("pre", {}, entries.join("\n"));
}

/** @param {string[]} rows A 1 for each pixel that is on. */
function pixels(rows) {
  const strokes = rows.flatMap((row, y) =>
    [...row.matchAll(/1+/g)].map((lit) => `M${lit.index} ${y + 0.5}h${lit[0].length}`),
  );
  const viewBox = `0 0 ${rows[0]?.length ?? 1} ${rows.length}`;
  const attributes = { class: "pixels", viewBox, role: "img", "aria-label": "the display" };
  return drawing("svg", attributes, drawing("path", { d: strokes.join("") }));
}

/** @param {number[]} color */
function light(color) {
  return element("span", { style: `background: rgb(${color.join(" ")})`, title: color.join(", ") });
}

/** @param {Run} run */
export function consoleSection(run) {
  const { console: printed, console_left_out: leftOut } = detailsOf(run);
  const text = element("pre", { tabindex: "0" }, printed.replace(/\r\n?/g, "\n"));
  const node = section("console", `Console on ${titleOf(run)}`);
  node.append(printed ? text : hint("Nothing is printed."));
  if (leftOut)
    node.append(hint(`The last ${grouped(leftOut)} bytes are left out; --json has all.`));
  return node;
}
