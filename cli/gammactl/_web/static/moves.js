// Moving a channel: from a slider, a point of the curve or a field.

import { isPending, send } from "./commands.js";
import { byId } from "./dom.js";

let drag; // names the drag that is under way, so that the server can count it as one write

const kindOf = (name) => `set ${name}`;

export const isMoving = (name) => isPending(kindOf(name));

/** With `codes`, a bare number is a code. */
export function move(name, value, { codes, beside }) {
  const body = { values: { [name]: value }, codes, pairs: byId("pairs").checked, drag };
  send("set", body, { beside, kind: kindOf(name) });
}

export function takeHold() {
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
