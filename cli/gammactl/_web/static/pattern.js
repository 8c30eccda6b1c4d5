// /pattern: stepping through the patterns by hand.

import { byId, onLetter } from "./dom.js";
import { drawPattern, fillTheScreen, watchSize } from "./pattern-canvas.js";

const PANEL_MS = 2500;
const BIG_STEP = 16;

const { names, ramps } = await (await fetch("/pattern/names")).json();
const asked = new URLSearchParams(location.search);
const levels = Number(asked.get("levels") ?? 256);
// In a query, the + of "1+2-line" is read as a space.
let [name, level = Math.floor(levels / 2)] = (asked.get("name") ?? "grey").replace(" ", "+").split(":");
let hiding = null;

async function draw() {
  const wanted = ramps.includes(name) ? name : `${name}:${level}`;
  try {
    const tile = await drawPattern(wanted, levels);
    if (!tile) return;
    byId("title").textContent = titleOf(tile);
    history.replaceState(null, "", `?${new URLSearchParams({ name: wanted, levels })}`);
  } catch (error) {
    byId("title").textContent = error instanceof TypeError ? "The server is lost; the pattern is unchanged" : error.message;
    showPanel();
  }
}

function titleOf(tile) {
  if (ramps.includes(tile.name)) return tile.name;
  return tile.name === "grey" ? `grey ${tile.level}` : `flicker for ${tile.name} inversion, at grey ${tile.level}`;
}

function showPanel() {
  byId("panel").hidden = false;
  clearTimeout(hiding);
  hiding = setTimeout(() => (byId("panel").hidden = true), PANEL_MS);
}

function stepName(by) {
  name = names.at((names.indexOf(name) + by) % names.length);
  showPanel();
  draw();
}

function stepLevel(by) {
  level = Math.min(Math.max((Number(level) || 0) + by, 0), levels - 1);
  showPanel();
  draw();
}

const toggleFill = () => (document.fullscreenElement ? document.exitFullscreen() : fillTheScreen());
const STEPS = [
  { id: "previous", key: "ArrowLeft", step: () => stepName(-1) },
  { id: "next", key: "ArrowRight", step: () => stepName(1) },
  { id: "darker", key: "ArrowDown", step: (event) => stepLevel(event.shiftKey ? -BIG_STEP : -1) },
  { id: "lighter", key: "ArrowUp", step: (event) => stepLevel(event.shiftKey ? BIG_STEP : 1) },
];
for (const { id, key, step } of STEPS) {
  byId(id).addEventListener("click", step);
  document.addEventListener("keydown", (event) => {
    if (event.key === key) step(event);
  });
}
byId("fill").addEventListener("click", toggleFill);
onLetter("f", toggleFill);
onLetter("h", () => (byId("panel").hidden = true));
for (const stir of ["pointermove", "pointerdown"]) document.addEventListener(stir, showPanel);

watchSize(({ width, height }) => {
  byId("detail").textContent = `${width} × ${height} pixels. Shift steps by ${BIG_STEP} greys. H hides this at once.`;
  draw();
});
if (!asked.has("name")) showPanel();
