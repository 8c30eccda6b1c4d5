// The shapes of the curve: its axes, its lines, and the dashed lines of other tables.

import { shape } from "./dom.js";
import { feedsATap, roomOf, store, toneOf, voltsOf } from "./store.js";

/** `ghosts` are other tables, each with its `classes` and its `values`. */
export function shapesOf(columns, scales, ghosts) {
  const { panel, lines, channels } = store.layout;
  const outputs = new Map(channels.map((output) => [output.name, output]));
  const everyLine = panel ? [panel.positive, panel.negative, ...lines] : lines;
  const alone = [...outputs.keys()].filter((name) => !everyLine.some((line) => line.includes(name)));
  const codesNow = Object.fromEntries([...store.channels].map(([name, channel]) => [name, channel.code]));

  function pointsOf(names, codes) {
    const heightOf = (name) => scales.y(voltsOf(outputs.get(name), codes[name]));
    return names.map((name) => (Number.isInteger(codes[name]) ? [scales.x(name), heightOf(name)] : null));
  }

  function ghostTrace({ classes, values }) {
    const dashes = pointsOf(alone, values).filter(Boolean).map(([x, y]) => `M${x - 13} ${y}h26`);
    const paths = everyLine.map((names) => pathThrough(pointsOf(names, values)));
    return shape("path", { class: `trace ${classes}`, d: [...paths, ...dashes].join("") });
  }

  const trace = (names) => shape("path", { class: `trace ${toneOf(names[0])}`, d: pathThrough(pointsOf(names, codesNow)) });
  const withTheirRange = new Set(store.selected ? [...alone, store.selected] : alone);
  return [
    ...grid(columns, scales),
    ...(store.layout.chips.length > 1 ? chipNames(columns, scales) : []),
    ...(panel ? greyAxis(panel, scales) : []),
    ...(panel ? ["positive", "negative"].flatMap((side) => wash(side, pointsOf(panel[side], codesNow), scales)) : []),
    ...[...withTheirRange].map((name) => range(outputs.get(name), scales)),
    ...ghosts.map(ghostTrace),
    ...everyLine.map(trace),
  ];
}

/** A channel with no value breaks the line. */
function pathThrough(points) {
  return points.map((point, n) => (point ? `${points[n - 1] ? "L" : "M"}${point.join(" ")}` : "")).join("");
}

function grid(columns, { box, crowded, ticks, x, y }) {
  const levels = ticks.flatMap((volts) => [
    shape("path", { class: "grid", d: `M${box.left - 8} ${y(volts)}H${box.right + 14}` }),
    shape("text", { x: box.left - 14, y: y(volts) + 4, "text-anchor": "end" }, `${volts} V`),
  ]);
  const uprights = columns.flatMap(({ names: [name], title }) => {
    const top = box.bottom + (feedsATap(name) ? 27 : 9);
    const place = crowded
      ? { transform: `translate(${x(name) + 4} ${top}) rotate(-90)`, "text-anchor": "end" }
      : { x: x(name), y: top + 11, "text-anchor": "middle" };
    return [
      shape("path", { class: "grid upright", d: `M${x(name)} ${box.top}V${box.bottom}` }),
      shape("text", { class: feedsATap(name) ? "" : `name ${toneOf(name)}`, ...place }, title),
    ];
  });
  return [...levels, ...uprights];
}

/** Each chip's name, under its columns. */
function chipNames(columns, { height, x }) {
  return store.layout.chips.flatMap(({ name }) => {
    const places = columns.filter((column) => column.chip === name).map((column) => x(column.names[0]));
    if (places.length === 0) return [];
    const [left, right] = [places[0] - 5, places.at(-1) + 5];
    return [
      shape("path", { class: "bracket", d: `M${left} ${height - 21}v4H${right}v-4` }),
      shape("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, name),
    ];
  });
}

/** The panel's centre, and a strip with each tap's grey. */
function greyAxis({ taps, levels, positive, centre }, { box, x, y }) {
  const [left, right] = [x(positive[0]), x(positive.at(-1))];
  const stops = taps.map((level, n) => {
    const colour = `hsl(0 0% ${(100 * level) / (levels - 1)}%)`;
    const stop = shape("stop", { offset: (x(positive[n]) - left) / (right - left) });
    stop.style.setProperty("--tone", colour);
    return stop;
  });
  const strip = { x: left, y: box.bottom + 12, width: right - left, height: 9, rx: 4.5 };
  return [
    shape("linearGradient", { id: "greys" }, ...stops),
    shape("rect", { class: "greys", ...strip, fill: "url(#greys)" }),
    shape("text", { x: left - 14, y: box.bottom + 20, "text-anchor": "end" }, "grey"),
    shape("path", { class: "centre", d: `M${left} ${y(centre)}H${right}` }),
  ];
}

/** Colour between one polarity and the centre: the voltage across the cell. */
function wash(side, points, scales) {
  if (points.includes(null)) return [];
  const centre = scales.y(store.layout.panel.centre);
  const isAbove = points[0][1] < centre;
  const stops = [0.26, 0.02].map((opacity, offset) => shape("stop", { class: side, offset, "stop-opacity": opacity }));
  return [
    shape("linearGradient", { id: `wash-${side}`, x2: 0, y1: isAbove ? 0 : 1, y2: isAbove ? 1 : 0 }, ...stops),
    shape("path", { fill: `url(#wash-${side})`, d: `${pathThrough(points)}V${centre}H${points[0][0]}Z` }),
  ];
}

/** How far a channel may go. */
function range(output, { x, y }) {
  const [from, to] = roomOf(output).map((code) => y(voltsOf(output, code)));
  return shape("path", { class: `range ${toneOf(output.name)}`, d: `M${x(output.name)} ${from}V${to}` });
}
