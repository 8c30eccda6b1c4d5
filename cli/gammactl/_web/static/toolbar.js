// The top of the page: which board this is, and the commands for the whole of it.

import { dropWaiting, send } from "./commands.js";
import { byId, onLetter } from "./dom.js";
import { onChange, store } from "./store.js";

export function command(verb, body = {}) {
  if (verb === "power-down") dropWaiting();
  send(verb, body, { beside: byId("top") });
}

export function buildToolbar() {
  const { file, chips, panel, simulated } = store.layout;
  const parts = [...new Set(chips.map((chip) => chip.part))];
  byId("board-name").textContent = `${file} · ${parts.join(", ")}`;
  document.title = `${file}${simulated ? " (simulator)" : ""} · el-gamma`;
  if (panel) byId("patterns").search = `levels=${panel.levels}`;

  for (const verb of ["undo", "restore", "reset", "power-up", "power-down"]) {
    byId(verb).addEventListener("click", () => command(verb));
  }
  onLetter("u", () => command("undo"));
  onChange(drawPills);
}

function drawPills() {
  const { url, simulated } = store.layout;
  const { failure, power } = store.view;
  if (store.lost) pill("adapter", "bad", "No connection");
  else if (failure) pill("adapter", "bad", `${simulated ? "Simulator" : url} · not working`);
  else if (simulated) pill("adapter", "doubt", "Simulator · no hardware");
  else pill("adapter", "good", url);
  pill("power", power === "up" ? "good" : "doubt", `Powered ${power}`);
  byId("power").hidden = Boolean(store.lost || failure) || power === "unknown";
}

function pill(id, tone, text) {
  Object.assign(byId(id), { className: `pill ${tone}`, textContent: text, hidden: false });
}
