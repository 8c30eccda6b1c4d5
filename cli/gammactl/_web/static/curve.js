// The curve of all channels, with points that can be dragged.

import { focusSlider } from "./channels.js";
import { shapesOf } from "./curve-drawing.js";
import { columnsOf, leastWidth, scalesFor } from "./curve-scales.js";
import { byId, element } from "./dom.js";
import { move, takeHold } from "./moves.js";
import { feedsATap, onChange, store, toneOf } from "./store.js";

const FINE = 0.1; // with Shift, a point moves this much of the way that the pointer does
const ROOM_FOR_A_TAG = 50;

let scales = null;

export function buildCurve() {
  const { channels, panel } = store.layout;
  const curve = byId("curve");
  curve.closest(".card").hidden = channels.length === 0;
  if (channels.length === 0) return;
  const columns = columnsOf(store.layout);
  const points = channels.map(pointFor);
  curve.append(...points);
  curve.style.minWidth = `${leastWidth(columns)}px`;
  byId("pairs-switch").hidden = !panel;

  let size = null;
  function draw() {
    if (!size) return;
    scales = scalesFor(columns, channels, size.width, size.height);
    const ghosts = otherTables();
    byId("curve-drawing").replaceChildren(...shapesOf(columns, scales, ghosts));
    channels.forEach((output, n) => place(points[n], output));
    drawLegend(ghosts);
    const isEmpty = ghosts.length === 0 && points.every((point) => point.hidden);
    byId("curve-empty").hidden = !isEmpty || store.view.power === "down";
  }

  onChange(draw);
  new ResizeObserver(([entry]) => {
    size = entry.contentRect;
    draw();
  }).observe(curve);
}

function otherTables() {
  const ghosts = Object.entries(store.view.held)
    .filter(([, table]) => !table.on_the_board)
    .map(([slot, table]) => ({ title: `table ${slot}`, classes: `ghost ghost-${slot}`, values: table.values }));
  if (store.loaded) ghosts.push({ title: "not yet applied", classes: "ghost ghost-loaded", values: store.loaded });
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
  // A tap's column has two points, so they carry their own names. Labels are too long to stand side by side.
  const shortTitle = feedsATap(name) ? pin : "";
  point.firstChild.textContent = isSelected ? `${title} · ${volts.toFixed(3)} V` : shortTitle;
}

/** Its slider speaks for it to a screen reader. */
function pointFor(output) {
  const attributes = { class: `point ${toneOf(output.name)}`, "data-point": output.name, "aria-hidden": true };
  const point = element("div", attributes, element("span"));
  let grip = null;

  point.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    event.preventDefault();
    focusSlider(output.name);
    point.setPointerCapture(event.pointerId);
    const { code } = store.channels.get(output.name);
    grip = { y: event.clientY, code, sent: code };
    takeHold();
  });
  point.addEventListener("lostpointercapture", () => (grip = null));
  point.addEventListener("pointermove", (event) => {
    if (!grip || event.clientY === grip.y) return;
    const volts = (grip.y - event.clientY) * scales.voltsPerPixel * (event.shiftKey ? FINE : 1);
    grip.y = event.clientY;
    grip.code += volts / output.step_volts;
    const code = Math.min(Math.max(Math.round(grip.code), output.low_code), output.high_code);
    if (code === grip.sent) return;
    grip.sent = code;
    move(output.name, code, { codes: true, beside: byId("curve-foot") });
  });
  return point;
}
