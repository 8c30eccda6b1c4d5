// Moving a channel: by a drag, a key or a typed value. Drags and keys are relative, so none of them can jump.

import { isSending, send } from "./commands.js";
import { byId } from "./dom.js";
import { showRefusal } from "./refusal.js";
import { outputNamed, roomOf, store, update } from "./store.js";

const FINE = 0.1; // with Shift, a drag moves this much of the way
const KEY_STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10, Home: 0, End: 0 };

let drag; // names the drag or the held key that is under way, so that the server can count it as one write

function write(values, more, how) {
  send("set", { values, pairs: byId("pairs").checked && !byId("pairs-switch").hidden, ...more }, how);
}

/** The server reads the text: see typed.py. With `codes`, a bare number is a code. */
export function enter(name, text, codes, beside) {
  const { chain } = outputNamed(name);
  const hasAValue = (chip) => store.layout.channels.some((one) => one.chip === chip && isWritten(one.name));
  if (chain.every(hasAValue)) return write({ [name]: text }, { typed: true, codes }, { beside });
  // Each chip of a chain takes a word from every frame, so their first values must go together.
  const value = codes && /^\d+$/.test(text) ? `0x${Number(text).toString(16)}` : text;
  update({ firstValues: { ...store.firstValues, [name]: value } });
  const isGiven = (chip) => Object.keys(store.firstValues).some((one) => outputNamed(one).chip === chip);
  if (!chain.every((chip) => hasAValue(chip) || isGiven(chip))) return;
  const values = store.firstValues;
  update({ firstValues: {} });
  write(values, { typed: true }, { beside });
}

const isWritten = (name) => store.channels.get(name).status === "written";

/** Move towards a higher voltage by a number of codes. */
export function step(output, codes, beside) {
  const by = codes * Math.sign(output.step_volts);
  write({ [output.name]: `${by < 0 ? "-" : "+"}=${Math.abs(by)}` }, { typed: true, codes: true, drag }, { beside });
}

export function stepByKey(event, output, beside) {
  if (!(event.key in KEY_STEPS)) return;
  event.preventDefault();
  const isAlone = !(event.altKey || event.ctrlKey || event.metaKey);
  if (!KEY_STEPS[event.key] || !isAlone || (event.repeat && isSending())) return;
  takeHold();
  step(output, KEY_STEPS[event.key] * (event.shiftKey ? 10 : 1), beside);
}

/** `codesFor(right, up)` gives the codes that a movement of so many pixels stands for. */
export function makeDraggable(handle, output, codesFor, beside) {
  let grip = null;
  handle.addEventListener("mousedown", (event) => event.preventDefault()); // or a slider's thumb would jump there
  handle.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    handle.setPointerCapture(event.pointerId);
    grip = { x: event.clientX, y: event.clientY, offset: 0, start: null };
    takeHold();
  });
  handle.addEventListener("lostpointercapture", () => (grip = null));
  handle.addEventListener("pointermove", (event) => {
    if (!grip || drag === undefined) return;
    const [right, up] = [event.clientX - grip.x, grip.y - event.clientY];
    [grip.x, grip.y] = [event.clientX, event.clientY];
    let codes = codesFor(right, up) * (event.shiftKey ? FINE : 1);
    if (Math.abs(right) <= 1 && Math.abs(up) <= 1) codes = clamp(codes, -1, 1); // a creeping pointer reaches every code
    grip.offset += codes;
    if (codes) follow(grip, output, beside);
  });
}

function follow(grip, output, beside) {
  const { code } = store.channels.get(output.name);
  if (code === null) return showRefusal(beside, `${output.name} is unknown, so there is no value to move from; type one first`);
  if (grip.start === null && isSending()) return; // the last gesture may yet change where this one starts
  const start = (grip.start ??= code);
  const reach = Math.max(1, Math.floor(store.layout.max_unasked_volts / Math.abs(output.step_volts) + 1e-6));
  const [low, high] = roomOf(output);
  const inRoom = clamp(grip.offset, Math.min(low - start, 0), Math.max(high - start, 0));
  grip.offset = clamp(inRoom, -reach, reach);
  const wanted = start + Math.round(grip.offset);
  if (wanted !== (grip.sent ?? start)) write({ [output.name]: wanted }, { codes: true, drag }, { beside, drag });
  else if (Math.abs(inRoom) > reach) showRefusal(beside, "One drag moves a volt at most. Let go, and drag again.");
  grip.sent = wanted;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function takeHold() {
  drag ??= Math.random().toString(36);
}

function letGo() {
  if (drag === undefined) return;
  drag = undefined;
  send("let-go", {});
}

for (const ending of ["pointerup", "pointercancel", "blur"]) window.addEventListener(ending, letGo);
window.addEventListener("keyup", (event) => {
  if (event.key !== "Shift") letGo(); // Shift comes and goes within a drag
});
