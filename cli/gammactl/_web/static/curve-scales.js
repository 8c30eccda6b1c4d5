// Where things go on the curve: a column for each tap of the panel, then one for each other channel.

import { voltsOf } from "./store.js";

const MARGIN = { left: 56, right: 26, top: 26, bottom: 46 };
const NARROW_MARGIN = { ...MARGIN, left: 42, right: 20 };
const LEAST_GAP = 25; // taps 0 and 1 must be far enough apart to take hold of
const GAP_BEFORE_A_GROUP = 42;

/** Each column has its channels, its title, and the gap before it: `least` pixels and a `share` of what is left. */
export function columnsOf({ panel, channels, lines }) {
  const columns = (panel?.taps ?? []).map((level, n) => ({
    names: [panel.positive[n], panel.negative[n]],
    title: String(level),
    least: LEAST_GAP,
    share: n ? ((level - panel.taps[n - 1]) / panel.levels) * panel.taps.length : 0,
  }));
  const onTaps = new Set(columns.flatMap((column) => column.names));
  for (const { name, pin } of channels.filter((output) => !onTaps.has(output.name))) {
    const continuesALine = lines.some((line) => line.indexOf(name) > 0);
    columns.push({ names: [name], title: pin, least: continuesALine ? LEAST_GAP : GAP_BEFORE_A_GROUP, share: 0.6 });
  }
  if (columns.length) Object.assign(columns[0], { least: 0, share: 0 });
  return columns;
}

const sum = (columns, key) => columns.reduce((total, column) => total + column[key], 0);

export const leastWidth = (columns) => NARROW_MARGIN.left + sum(columns, "least") + NARROW_MARGIN.right;

export function scalesFor(columns, outputs, width, height) {
  const margin = width < 560 ? NARROW_MARGIN : MARGIN;
  const box = { left: margin.left, right: width - margin.right, top: margin.top, bottom: height - margin.bottom };
  const spare = Math.max(0, box.right - box.left - sum(columns, "least"));
  const places = new Map();
  let x = box.left;
  for (const column of columns) {
    x += column.least + (spare * column.share) / (sum(columns, "share") || 1);
    for (const name of column.names) places.set(name, x);
  }
  const ticks = ticksFor(outputs);
  const voltsPerPixel = (ticks.at(-1) - ticks[0]) / (box.bottom - box.top);
  return {
    box,
    ticks,
    voltsPerPixel,
    x: (name) => places.get(name),
    y: (volts) => box.bottom - (volts - ticks[0]) / voltsPerPixel,
  };
}

/** Round voltages that span every channel's limits. */
function ticksFor(outputs) {
  const ends = outputs.flatMap((output) => [voltsOf(output, output.low_code), voltsOf(output, output.high_code)]);
  const low = Math.min(...ends);
  const high = Math.max(...ends, low + 0.01);
  const decade = 10 ** Math.floor(Math.log10((high - low) / 8));
  const step = decade * [1, 2, 5, 10].find((factor) => (high - low) / (factor * decade) <= 8);
  const ticks = [];
  for (let n = Math.floor(low / step); n <= Math.ceil(high / step); n++) ticks.push(Number((n * step).toPrecision(9)));
  return ticks;
}
