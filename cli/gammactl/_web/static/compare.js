// Two held tables, and the key that flips between them.

import { send } from "./commands.js";
import { byId, onLetter } from "./dom.js";
import { onChange, store } from "./store.js";

export function buildCompare() {
  const beside = byId("slots");
  const flip = () => send("flip", {}, { beside });
  byId("flip").addEventListener("click", flip);
  onLetter("f", flip);

  for (const slot of ["A", "B"]) {
    const show = byId(`show-${slot}`);
    show.addEventListener("click", () => send("flip", { slot }, { beside }));
    byId(`hold-${slot}`).addEventListener("click", () => {
      const time = new Date().toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
      send("hold", { slot, title: `Held at ${time}` }, { beside, kind: `hold ${slot}` });
    });
    onChange(() => drawSlot(show, store.view.held[slot]));
  }
}

function drawSlot(show, table) {
  const [, title, state] = show.children;
  show.disabled = !table;
  show.setAttribute("aria-pressed", table?.on_the_board ?? false);
  title.textContent = show.title = table?.title ?? "Empty";
  if (!table) state.textContent = "nothing held";
  else state.textContent = table.on_the_board ? "on the board" : "click to show";
}
