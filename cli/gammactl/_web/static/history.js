// The board's history: Undo and Redo, and the list of its entries.

import { send } from "./commands.js";
import { button, byId, element, isUndoKey, onLetter } from "./dom.js";
import { openPreview } from "./preview.js";
import { onChange, store } from "./store.js";
import { command } from "./toolbar.js";

let drawn = null;
let previewedNumber = null;

export function startHistory() {
  byId("undo").addEventListener("click", () => command("back"));
  byId("redo").addEventListener("click", () => command("forward"));
  onLetter("u", () => command("back"));
  document.addEventListener("keydown", (event) => {
    const isEditingText = event.defaultPrevented || event.target.matches("#preview input[type=text], dialog, dialog *");
    if (!isUndoKey(event) || isEditingText) return;
    event.preventDefault();
    if (!event.repeat) command(event.shiftKey ? "forward" : "back");
  });
  byId("entry-options").addEventListener("submit", (event) => {
    event.preventDefault();
    const body = { entry: String(previewedNumber), name: event.target.elements.name.value.trim() };
    send("name", body, { beside: event.target, onDone: () => event.target.reset() });
  });
  onChange(draw);
}

function draw() {
  if (drawn === store.history) return;
  drawn = store.history;
  byId("undo").disabled = !drawn.can_undo;
  byId("redo").disabled = !drawn.can_redo;
  byId("history-empty").hidden = drawn.entries.length > 0;
  const focused = document.activeElement.dataset.entry;
  byId("history").replaceChildren(...drawn.entries.map(entryRow).reverse());
  if (focused) byId("history").querySelector(`[data-entry="${focused}"]`)?.focus();
}

function entryRow({ number, time, command, names }) {
  const [day, clock] = [time.slice(0, 10), time.slice(11, 16)];
  const isToday = new Date(time).toDateString() === new Date().toDateString();
  const row = button("", () => preview(number, command), { "data-entry": number, title: `${day} ${clock} ${command}` });
  const cells = [element("small", {}, `@${number}`), element("span", {}, command)];
  row.append(...cells, ...names.map((name) => element("b", {}, name)), element("small", {}, isToday ? clock : day));
  return element("li", {}, row);
}

function preview(number, command) {
  previewedNumber = number;
  byId("entry-options").reset();
  const request = () => ({ path: "/api/read-entry", query: { entry: number } });
  openPreview({ title: `@${number} ${command}`, options: "entry-options", verb: "Bring it back", request });
}
