// The top of the page: which board this is, and the commands for the whole of it.

import { dropWaiting, send } from "./commands.js";
import { byId, onLetter } from "./dom.js";
import { onLayout, store } from "./store.js";

export function command(verb, body = {}) {
  if (verb === "power-down") dropWaiting();
  send(verb, body, { beside: byId("top") });
}

export function startToolbar() {
  for (const verb of ["restore", "reset", "read", "store", "power-up", "power-down"]) {
    byId(verb).addEventListener("click", () => command(verb));
  }
  onLayout(() => {
    const { file, chips, panel, simulated } = store.layout;
    const parts = [...new Set(chips.map((chip) => chip.part))];
    byId("board-name").textContent = `${file} · ${parts.join(", ")}`;
    document.title = `${file}${simulated ? " (simulator)" : ""} · el-gamma`;
    byId("patterns").search = panel ? `levels=${panel.levels}` : "";
    return [drawPills, drawButtons];
  });
}

function drawButtons() {
  const { uses } = store.layout;
  for (const verb of ["reset", "read", "store"]) byId(verb).hidden = !uses[verb];
  byId("restore").disabled = !store.history.entries.length && store.view.channels.every(({ code }) => code === null);
  // A board that was powered up or down must have the way back, whatever its file says now.
  byId("power-buttons").hidden = !uses.power && store.view.power === "unknown";
}

function drawPills() {
  const { url, simulated } = store.layout;
  const { failure, power } = store.view;
  if (store.lost) pill("adapter", "bad", "No connection");
  else if (failure) pill("adapter", "bad", `${simulated ? "Simulator" : url} · not working`);
  else if (simulated) pill("adapter", "warning", "Simulator · no hardware");
  else pill("adapter", "good", url);
  pill("power", power === "up" ? "good" : "warning", `Powered ${power}`);
  byId("power").hidden = Boolean(store.lost || failure) || power === "unknown" || !store.layout.uses.supplies;
}

function pill(id, tone, text) {
  Object.assign(byId(id), { className: `pill ${tone}`, textContent: text, hidden: false });
}
