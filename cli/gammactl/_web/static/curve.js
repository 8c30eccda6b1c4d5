// The curve of all channels, with points that can be dragged.

import { focusSlider } from "./channels.js";
import { shapesOf } from "./curve-drawing.js";
import { columnsOf, minWidth, scalesFor } from "./curve-scales.js";
import { byId, element } from "./dom.js";
import { makeDraggable } from "./moves.js";
import { feedsATap, onLayout, store, toneOf } from "./store.js";

const ROOM_FOR_A_TAG = 50;

let scales = null;
let draw = () => {};

export function startCurve() {
  onLayout(build);
  new ResizeObserver(() => store.view && draw()).observe(byId("curve"));
}

function build() {
  const { channels, panel } = store.layout;
  const curve = byId("curve");
  const columns = columnsOf(store.layout);
  const points = channels.map(pointFor);
  byId("points").replaceChildren(...points);
  curve.closest(".card").hidden = channels.length === 0;
  curve.style.minWidth = `${minWidth(columns)}px`;
  byId("pairs-switch").hidden = !panel;

  draw = () => {
    if (!curve.clientWidth) return;
    scales = scalesFor(columns, channels, curve.clientWidth, curve.clientHeight);
    const ghosts = otherTables();
    byId("curve-drawing").replaceChildren(...shapesOf(columns, scales, ghosts));
    channels.forEach((output, n) => place(points[n], output));
    drawLegend(ghosts);
    const isEmpty = ghosts.length === 0 && points.every((point) => point.hidden);
    byId("curve-empty").hidden = !isEmpty || !store.view.writable;
  };
  return draw;
}

function otherTables() {
  const ghosts = Object.entries(store.view.held)
    .filter(([, table]) => !table.on_the_board)
    .map(([slot, table]) => ({ title: `table ${slot}`, classes: `ghost ghost-${slot}`, values: table.values }));
  if (store.previewed) ghosts.push({ title: "not yet applied", classes: "ghost ghost-loaded", values: store.previewed });
  return ghosts;
}

function drawLegend(ghosts) {
  const sides = store.layout.panel ? ["positive", "negative"].map((side) => ({ title: side, classes: side })) : [];
  const entries = [...sides, ...ghosts].map(({ title, classes }) => element("li", { class: classes }, title));
  byId("legend").replaceChildren(...entries);
}

function place(point, { name, pin, title }) {
  const { volts, status } = store.channels.get(name);
  point.hidden = volts === null;
  if (point.hidden) return;
  const isSelected = store.selected === name;
  const x = scales.x(name);
  point.style.left = `${x}px`;
  point.style.top = `${scales.y(volts)}px`;
  point.dataset.status = status;
  point.classList.toggle("selected", isSelected);
  point.classList.toggle("below", feedsATap(name) && volts < store.layout.panel.centre);
  point.classList.toggle("near-the-left", x < scales.box.left + ROOM_FOR_A_TAG);
  point.classList.toggle("near-the-right", x > scales.box.right - ROOM_FOR_A_TAG);
  // A tap's column has two points, so they carry their own names. Only "3" of "GMA3" fits beside its neighbour.
  const shortTitle = feedsATap(name) ? pin.replace(/^\D+(?=\d)/, "") : "";
  point.firstChild.textContent = isSelected ? `${title} · ${volts.toFixed(3)} V` : shortTitle;
}

/** Its slider speaks for it to a screen reader. */
function pointFor(output) {
  const attributes = { class: `point ${toneOf(output.name)}`, "data-point": output.name, "aria-hidden": true };
  const point = element("div", attributes, element("span"));
  const codesFor = (right, up) => (up * scales.voltsPerPixel) / output.step_volts;
  makeDraggable(point, output, codesFor, byId("curve-foot"));
  point.addEventListener("pointerdown", () => focusSlider(output.name));
  return point;
}
