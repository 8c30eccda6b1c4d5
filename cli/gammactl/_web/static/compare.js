// Two held tables, and the key that flips between them.

import { send } from "./commands.js";
import { byId, onLetter } from "./dom.js";
import { onChange, store } from "./store.js";

export function startCompare() {
  const beside = byId("slots");
  const flip = () => send("flip", {}, { beside });
  byId("flip").addEventListener("click", flip);
  onLetter("f", flip);

  for (const slot of ["A", "B"]) {
    const show = byId(`show-${slot}`);
    show.addEventListener("click", () => send("flip", { slot }, { beside }));
    byId(`hold-${slot}`).addEventListener("click", () => send("hold", { slot }, { beside }));
    onChange(() => drawSlot(show, store.view.held[slot]));
  }
  onChange(() => (byId("flip").disabled = !(store.view.held.A && store.view.held.B)));
}

function drawSlot(show, table) {
  const [, title, state] = show.children;
  show.disabled = !table;
  show.setAttribute("aria-pressed", table?.on_the_board ?? false);
  title.textContent = show.title = table?.title ?? "Empty";
  if (!table) state.textContent = "nothing held";
  else state.textContent = table.on_the_board ? "on the board" : table.edited ? "F shows your edit" : "click to show";
}
