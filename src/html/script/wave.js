// The levels of one pin in one run: how they look, and what they measure. Times are in seconds.

/** @import {Changes, Run} from "./types.js" */
import { duration, frequency, percent } from "./format.js";

/** @typedef {{start: number, end: number}} View */

/** @type {Record<string, {name: string, y: number}>} */
const LEVELS = {
  1: { name: "high", y: 2.5 },
  z: { name: "undriven", y: 11.5 },
  0: { name: "low", y: 20.5 },
};

export class Wave {
  /**
   * @param {Changes} changes
   * @param {Run} run
   */
  constructor({ gaps, levels, cut_at }, run) {
    this.levels = levels;
    this.times = new Float64Array(gaps.length);
    let cycle = 0;
    for (const [index, gap] of gaps.entries()) {
      cycle += gap;
      this.times[index] = cycle / run.clock_hz;
    }
    this.isCut = cut_at !== null;
    this.end = cut_at === null ? run.seconds : cut_at / run.clock_hz;
  }

  /**
   * How many changes there are up to a time, and at it.
   * @param {number} time
   */
  countUpTo(time) {
    let [low, high] = [0, this.times.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.times[middle] <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** @param {number} count */
  levelAfter(count) {
    return LEVELS[this.levels[count - 1] ?? "z"];
  }

  /**
   * The time of the nearest change in a direction, if there is one.
   * @param {number} time
   * @param {number} direction
   */
  edgeFrom(time, direction) {
    if (direction < 0) return this.times.findLast((other) => other < time);
    return this.times.find((other) => other > time);
  }

  /**
   * An SVG path with at most one stroke for each pixel, however many changes fall there.
   * @param {View} view
   * @param {number} width
   */
  path({ start, end }, width) {
    const last = Math.min(end, this.end);
    if (last < start) return "";
    const pixel = (end - start) / width;
    let count = this.countUpTo(start);
    let path = `M0 ${this.levelAfter(count).y}`;
    while (count < this.times.length && this.times[count] <= last) {
      const x = Math.floor((this.times[count] - start) / pixel);
      const next = Math.max(count + 1, this.countUpTo(start + (x + 1) * pixel));
      path += `H${x + 0.5}`;
      if (next > count + 1) path += `V${LEVELS[1].y}V${LEVELS[0].y}`;
      path += `V${this.levelAfter(next).y}`;
      count = next;
    }
    return `${path}H${(last - start) / pixel}`;
  }

  /**
   * The level at a time and how long it lasts, and the cycle from rise to rise around it.
   * @param {number} time
   */
  reading(time) {
    if (time > this.end) return this.isCut ? "left out" : "the run is over";
    const { times, levels } = this;
    const count = this.countUpTo(time);
    const { name } = this.levelAfter(count);
    if (count === 0 || count === times.length) return name;
    const level = `${name} for ${duration(times[count] - times[count - 1])}`;
    const [rise, nextRise] = [levels.lastIndexOf("1", count - 1), levels.indexOf("1", count)];
    const period = times[nextRise] - times[rise];
    if (!(period > 0)) return level;
    const duty = percent((times[rise + 1] - times[rise]) / period);
    return `${level} · period ${duration(period)} (${frequency(1 / period)}) · duty ${duty}`;
  }
}
