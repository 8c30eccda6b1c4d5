// /pattern for `--pattern browser`: it draws what the command sends, and says when that is on the screen.

import { stayConnected } from "./connection.js";
import { byId } from "./dom.js";
import { drawPattern, fillTheScreen, watchSize } from "./pattern-canvas.js";

const LOST = {
  server: "The command is not answering. Trying again…",
  token: "This page has no valid token. Open the link that the command printed.",
};

let stage = "waiting"; // then "showing", then "ended"
let connection = null;
let order = null;

function say(text) {
  byId("title").textContent = text;
  byId("choices").hidden = stage !== "waiting";
  byId("panel").hidden = false;
}

function start() {
  if (stage !== "waiting") return;
  stage = "showing";
  byId("panel").hidden = true;
  connectWhileSeen();
}

/** A hidden page is not on the panel, and the command must know. */
function connectWhileSeen() {
  connection?.stop();
  if (stage !== "showing" || document.hidden) return;
  connection = stayConnected("/api/screen", { onMessage, onLost: (why) => say(LOST[why]) });
}

function onMessage(message) {
  if (message.ended) {
    stage = "ended";
    connection.stop();
    say(message.ended);
  } else if (message.pattern) {
    order = message;
    draw();
  }
}

const nextFrame = () => new Promise(requestAnimationFrame);

async function draw() {
  if (stage !== "showing" || !order) return;
  const { pattern, number } = order;
  const tile = await drawPattern(`${pattern.name}:${pattern.level}`, pattern.levels).catch((error) => say(error.message));
  if (!tile || stage !== "showing") return;
  byId("panel").hidden = true;
  await nextFrame(); // comes just before the frame that has the pattern
  await nextFrame(); // and this one after it
  connection.send(String(number));
}

// A new window may open on any monitor, so it waits for the user. One that fills its screen has been put there.
const fillsTheScreen = () => innerWidth === screen.width && innerHeight === screen.height;

byId("start").addEventListener("click", start);
byId("fill").addEventListener("click", () => fillTheScreen().then(start));
document.addEventListener("visibilitychange", connectWhileSeen);
say("Move this window to the panel, and put the meter on it.");
watchSize(() => {
  if (fillsTheScreen()) start();
  draw();
});
