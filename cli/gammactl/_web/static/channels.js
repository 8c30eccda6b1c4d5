// A row for each channel: its slider, which spans the room that it has, its fields and its status.

import { byId, element, onLetter } from "./dom.js";
import { valueField } from "./field.js";
import { enter, makeDraggable, step, stepByKey } from "./moves.js";
import { onLayout, roomOf, store, toneOf, update, voltsOf } from "./store.js";

const THUMB_PIXELS = 16;
const sliders = new Map();

export function startChannels() {
  onLayout(build);
  onLetter("v", () => byId("channels").querySelector(".vcom input")?.focus());
}

/** VCOM is tuned most often, so it comes first. */
function build() {
  const { chips, channels } = store.layout;
  byId("channels").replaceChildren();
  byId("channels").closest(".card").hidden = channels.length === 0;
  const drawers = channels.filter((output) => output.is_vcom).map(addRow);
  for (const chip of chips) {
    const outputs = channels.filter((output) => output.chip === chip.name && !output.is_vcom);
    if (chips.length > 1 && outputs.length) byId("channels").append(element("h3", {}, `${chip.name} · ${chip.part}`));
    drawers.push(...outputs.map(addRow));
  }
  return drawers;
}

/** So that the arrow keys move a point that was clicked. */
export const focusSlider = (name) => sliders.get(name).focus();

function addRow(output) {
  const { name, label } = output;
  const spoken = label ? `${label} (${name})` : name;
  const row = element("div", { class: `channel ${toneOf(name)}${output.is_vcom ? " vcom" : ""}`, "data-channel": name });
  const slider = sliderFor(output, spoken, row);
  const field = (kind, codes) =>
    valueField({ class: kind, "aria-label": `${spoken} ${kind}` }, (text) => enter(name, text, codes, row));
  const volts = field("volts", false);
  const code = field("code", true);
  const limits = ["limit first", "limit"].map((classes) => element("span", { class: classes }));
  const status = element("span", { class: "status" });
  const title = element("span", { class: "name", title: spoken }, output.is_vcom ? output.title : (label ?? output.pin));
  row.append(title, limits[0], slider, limits[1], volts.input, code.input, status);
  row.addEventListener("focusin", () => update({ selected: name }));
  byId("channels").append(row);

  return () => {
    const channel = store.channels.get(name);
    row.classList.toggle("selected", store.selected === name);
    row.dataset.status = channel.status;
    status.textContent = store.lost ? "not known" : channel.status;
    volts.show(channel.volts?.toFixed(3) ?? "");
    code.show(channel.code?.toString() ?? "");
    showOnSlider(slider, limits, output, channel);
  };
}

/** Its value is the code, negated where a higher code is a lower voltage, so that right is always up. */
function sliderFor(output, spoken, row) {
  const slider = element("input", { type: "range", step: 1, autocomplete: "off", "aria-label": spoken });
  const sign = Math.sign(output.step_volts);
  const codesPerPixel = () => Math.min(1, (slider.max - slider.min) / (slider.clientWidth - THUMB_PIXELS)) || 1;
  let isTouched = false;
  makeDraggable(slider, output, (right) => sign * right * codesPerPixel(), row);
  slider.addEventListener("pointerdown", () => slider.focus({ preventScroll: true }));
  slider.addEventListener("touchstart", () => (isTouched = true), { passive: true });
  slider.addEventListener("blur", () => (isTouched = false));
  slider.addEventListener("keydown", (event) => stepByKey(event, output, row));
  // The browser moved the thumb itself: under a finger, which the drag has seen to, or for a screen reader.
  slider.addEventListener("input", () => {
    if (!isTouched) step(output, slider.valueAsNumber > sign * store.channels.get(output.name).code ? 1 : -1, row);
    update();
  });
  sliders.set(output.name, slider);
  return slider;
}

function showOnSlider(slider, limits, output, { code, volts, status }) {
  const sign = Math.sign(output.step_volts);
  const ends = roomOf(output).sort((a, b) => sign * (a - b));
  ends.forEach((end, n) => (limits[n].textContent = voltsOf(output, end).toFixed(2)));
  [slider.min, slider.max, slider.value] = [...ends, code ?? ends[0]].map((one) => sign * one);
  slider.style.setProperty("--share", (slider.value - slider.min) / Math.max(1, slider.max - slider.min));
  slider.setAttribute("aria-valuetext", code === null ? status : `${volts.toFixed(3)} V, code ${code}, ${status}`);
}
