// Numbers and names in words.

/** @import {Refusal, Run} from "./types.js" */

const GROUPED = new Intl.NumberFormat("en");
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const PRECISE = new Intl.NumberFormat("en", { maximumSignificantDigits: 5 });

/** @param {number} number */
export function grouped(number) {
  return GROUPED.format(number);
}

/**
 * In at most five characters, and in none for 0.
 * @param {number} number
 */
export function short(number) {
  return number ? COMPACT.format(number) : "";
}

/** @param {number} share */
export function percent(share) {
  return `${(100 * share).toFixed(1)}%`;
}

/**
 * The unit that suits a time, and its length in seconds.
 * @param {number} seconds
 * @returns {[string, number]}
 */
export function unitOf(seconds) {
  if (seconds >= 1) return ["s", 1];
  return seconds >= 1e-3 ? ["ms", 1e-3] : ["µs", 1e-6];
}

/** @param {number} seconds */
export function duration(seconds) {
  const [name, unit] = unitOf(seconds);
  return `${(seconds / unit).toFixed(3)} ${name}`;
}

/** @param {number} hertz */
export function frequency(hertz) {
  if (hertz >= 1e6) return `${PRECISE.format(hertz / 1e6)} MHz`;
  return hertz >= 1e3 ? `${PRECISE.format(hertz / 1e3)} kHz` : `${PRECISE.format(hertz)} Hz`;
}

/** @param {Run | Refusal} run */
export function titleOf(run) {
  return run.level ? `${run.target} -O${run.level}` : run.target;
}

/**
 * Never 0, so that it can divide.
 * @param {number[]} numbers
 */
export function largest(numbers) {
  return numbers.reduce((most, number) => Math.max(most, number), Number.MIN_VALUE);
}

/**
 * The style of a cell that is the hotter the nearer its value is to the `most`.
 * @param {number} value
 * @param {number} most
 */
export function heat(value, most) {
  return `--heat-share: ${(0.75 * Math.sqrt(value / most)).toFixed(2)}`;
}
