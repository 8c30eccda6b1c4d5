// A row for each channel: its slider between its limits, its fields and its status.

import { byId, element } from "./dom.js";
import { valueField } from "./field.js";
import { isMoving, move, takeHold } from "./moves.js";
import { showRefusal } from "./refusal.js";
import { onChange, store, toneOf, update, voltsOf } from "./store.js";

const KEY_STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10 };
const sliders = new Map();

export function buildChannels() {
  const { chips, channels } = store.layout;
  for (const chip of chips) {
    const outputs = channels.filter((output) => output.chip === chip.name);
    if (chips.length > 1 && outputs.length) byId("channels").append(element("h3", {}, `${chip.name} · ${chip.part}`));
    byId("channels").append(...outputs.map(channelRow));
  }
}

/** So that the arrow keys move a point that was clicked. */
export function focusSlider(name) {
  sliders.get(name).focus({ preventScroll: true });
}

function channelRow(output) {
  const { name, label } = output;
  const spoken = label ? `${label} (${name})` : name;
  const row = element("div", { class: `channel ${toneOf(name)}`, "data-channel": name });
  const slider = sliderFor(output, spoken, row);
  const field = (kind, codes) =>
    valueField({ class: kind, "aria-label": `${spoken} ${kind}` }, (text) => move(name, text, { codes, beside: row }));
  const volts = field("volts", false);
  const code = field("code", true);
  const status = element("span", { class: "status" });
  row.append(
    element("span", { class: "name", title: spoken }, output.label ?? output.pin),
    limit(output, output.low_code, "limit first"),
    slider,
    limit(output, output.high_code, "limit"),
    volts.input,
    code.input,
    status,
  );
  row.addEventListener("focusin", () => update({ selected: name }));

  onChange(() => {
    const channel = store.channels.get(name);
    row.classList.toggle("selected", store.selected === name);
    row.dataset.status = channel.status;
    status.textContent = store.lost ? "not known" : channel.status;
    volts.show(channel.volts?.toFixed(3) ?? "");
    code.show(channel.code?.toString() ?? "");
    showOnSlider(slider, output, channel);
  });
  return row;
}

function limit(output, code, classes) {
  const volts = voltsOf(output, code);
  return element("span", { class: classes, title: `Limit: ${volts.toFixed(3)} V, code ${code}` }, volts.toFixed(2));
}

function sliderFor(output, spoken, row) {
  const { name, low_code: min, high_code: max } = output;
  const slider = element("input", { type: "range", min, max, step: 1, autocomplete: "off", "aria-label": spoken });
  const sendIt = () => move(name, slider.valueAsNumber, { codes: true, beside: row });
  slider.addEventListener("pointerdown", takeHold);
  slider.addEventListener("input", sendIt);
  slider.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_STEPS) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const { code } = store.channels.get(name);
    if (code === null) return showRefusal(row, `${name} is unknown, so there is no value to step from; type one first`);
    // From the board's code, which may lie outside limits that were narrowed since. The slider cannot.
    const wanted = (isMoving(name) ? slider.valueAsNumber : code) + KEY_STEPS[event.key] * (event.shiftKey ? 10 : 1);
    slider.value = wanted;
    takeHold();
    move(name, wanted, { codes: true, beside: row });
  });
  sliders.set(name, slider);
  return slider;
}

function showOnSlider(slider, output, { code, volts, status }) {
  const place = code ?? output.low_code;
  slider.style.setProperty("--share", (place - output.low_code) / Math.max(1, output.high_code - output.low_code));
  slider.setAttribute("aria-valuetext", code === null ? status : `${volts.toFixed(3)} V, code ${code}, ${status}`);
  if (!isMoving(output.name)) slider.value = place; // which is how it springs back from a refusal
}
