// Drawing a pattern with one pixel of the canvas to each pixel of the screen. The server makes the tile.

import { byId } from "./dom.js";

const frame = byId("screen");
const canvas = frame.firstElementChild;

let size = null;
let drawings = 0; // so that a slow tile does not cover a later one

/** Call `onSize` with the size in the screen's own pixels: once it is known, and when it changes. */
export function watchSize(onSize) {
  const observer = new ResizeObserver(([entry]) => {
    const exact = entry.devicePixelContentBoxSize?.[0];
    size = {
      width: devicePixels(entry.contentRect.width, exact?.inlineSize),
      height: devicePixels(entry.contentRect.height, exact?.blockSize),
    };
    onSize(size);
  });
  try {
    observer.observe(frame, { box: "device-pixel-content-box" });
  } catch {
    observer.observe(frame); // a browser that does not count device pixels
  }
}

/** The browser's own count is the best, but it leaves out a pixel ratio that is only emulated. */
function devicePixels(cssPixels, counted) {
  const estimate = Math.round(cssPixels * devicePixelRatio);
  return Math.abs(counted - estimate) <= 1 ? counted : estimate;
}

/** Draw NAME or NAME:LEVEL. Gives the tile; or null if the size is not known yet, or a later call has taken over. */
export async function drawPattern(name, levels) {
  const drawing = ++drawings;
  if (!size) return null;
  const { width, height } = size;
  const tile = await (await fetch(`/pattern/tile?${new URLSearchParams({ name, levels, width, height })}`)).json();
  if (drawing !== drawings) return null;
  if (tile.error) throw new Error(tile.error);
  Object.assign(canvas, { width, height });
  canvas.style.width = `${width / devicePixelRatio}px`;
  canvas.style.height = `${height / devicePixelRatio}px`;
  const context = canvas.getContext("2d", { alpha: false });
  context.imageSmoothingEnabled = false;
  context.fillStyle = context.createPattern(tileCanvas(tile), "repeat");
  context.fillRect(0, 0, width, height);
  return tile;
}

function tileCanvas({ width, height, rgb }) {
  const pixels = new ImageData(width, height);
  for (let n = 0; n < width * height; n++) pixels.data.set([...rgb.slice(3 * n, 3 * n + 3), 255], 4 * n);
  const piece = Object.assign(document.createElement("canvas"), { width, height });
  piece.getContext("2d").putImageData(pixels, 0, 0);
  return piece;
}

/** Ask for the whole screen. A browser may refuse, and then the window will do. */
export async function fillTheScreen() {
  await document.documentElement.requestFullscreen?.({ navigationUI: "hide" }).catch(() => {});
}

/** Ask that the screen does not dim. Browsers allow it only on localhost and over HTTPS. */
function stayAwake() {
  if (!document.hidden) navigator.wakeLock?.request("screen").catch(() => {});
}

stayAwake();
document.addEventListener("visibilitychange", stayAwake);
