// Where things go on the curve: a column for each tap of the panel, then one for each other channel.

import { voltsOf } from "./store.js";

const MARGIN = { left: 52, right: 26, top: 26, bottom: 46 };
const NARROW_MARGIN = { ...MARGIN, left: 42, right: 20 };
const TAP_GAP = 25; // taps 0 and 1 must be far enough apart to take hold of
const MIN_GAP = 12;
const LETTER_WIDTH = 8;
const UPRIGHT_TITLE_HEIGHT = 22; // what a title takes beyond the margin, when it is turned on end

/** Each column has its channels, its title, and the gap before it: `gap` pixels and a `share` of what is left. */
export function columnsOf({ panel, channels, lines }) {
  const columns = (panel?.taps ?? []).map((level, n) => ({
    names: [panel.positive[n], panel.negative[n]],
    title: String(level),
    gap: TAP_GAP,
    share: n ? ((level - panel.taps[n - 1]) / panel.levels) * panel.taps.length : 0,
  }));
  const onTaps = new Set(columns.flatMap((column) => column.names));
  for (const { name, pin, chip } of channels.filter((output) => !onTaps.has(output.name))) {
    const continuesALine = lines.some((line) => line.indexOf(name) > 0);
    const forTitles = (LETTER_WIDTH * (pin.length + (columns.at(-1)?.title.length ?? 0))) / 2;
    columns.push({ names: [name], title: pin, chip, gap: forTitles + (continuesALine ? 6 : 14), share: 0.6 });
  }
  if (columns.length) Object.assign(columns[0], { gap: 0, share: 0 });
  return columns;
}

const sum = (columns, key) => columns.reduce((total, column) => total + column[key], 0);

export const minWidth = (columns) => NARROW_MARGIN.left + MIN_GAP * (columns.length - 1) + NARROW_MARGIN.right;

/** Where the titles do not fit side by side, the chart is `crowded`: its columns are even, and its titles on end. */
export function scalesFor(columns, outputs, width, height) {
  const margin = width < 560 ? NARROW_MARGIN : MARGIN;
  const box = { left: margin.left, right: width - margin.right, top: margin.top, bottom: height - margin.bottom };
  const spare = box.right - box.left - sum(columns, "gap");
  const crowded = spare < 0;
  if (crowded) box.bottom -= UPRIGHT_TITLE_HEIGHT;
  const places = new Map();
  let x = columns.length > 1 ? box.left : (box.left + box.right) / 2;
  for (const [n, column] of columns.entries()) {
    if (crowded) x = box.left + (n * (box.right - box.left)) / (columns.length - 1);
    else x += column.gap + (spare * column.share) / (sum(columns, "share") || 1);
    for (const name of column.names) places.set(name, x);
  }
  const ticks = ticksFor(outputs);
  const voltsPerPixel = (ticks.at(-1) - ticks[0]) / (box.bottom - box.top);
  return {
    box,
    crowded,
    height,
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
