// Banners for what is wrong with the whole board or with the connection, each with its way out.

import { button, byId, element } from "./dom.js";
import { store } from "./store.js";
import { command } from "./toolbar.js";

const LOST = {
  server: ["The server is lost.", "What is shown may be out of date, and nothing can be sent. Trying again…"],
  token: ["This page has no valid token.", "Open the link that gammactl serve printed. It is new at each start."],
};

let drawn = "";

/** Each has its `tone`, `title` and `text`. Its `actions` are a button's text, a verb and a body. */
function notices() {
  if (store.lost) return [{ tone: "bad", title: LOST[store.lost][0], text: LOST[store.lost][1] }];
  const { failure, power, channels, notes, warnings } = store.view;
  if (failure) {
    return [{ tone: "bad", title: "The adapter or the host failed.", text: failure, actions: [["Reconnect", "reconnect"]] }];
  }
  const found = [...warnings, ...notes].map((text) => ({ title: "Note.", text }));
  if (power === "down") {
    const actions = [["Power up with the last values", "power-up", { restore: true }]];
    found.push({ title: "The board is powered down.", text: "Nothing can be written until it is powered up.", actions });
  } else if (channels.some((channel) => channel.status === "unconfirmed")) {
    const actions = [["Send your values again", "restore"]];
    found.push({ title: "Some values are unconfirmed.", text: "Those channels may hold anything.", actions });
  }
  return found;
}

export function drawNotices() {
  const now = notices();
  if (JSON.stringify(now) === drawn) return; // or a screen reader would say them again
  drawn = JSON.stringify(now);
  byId("notices").replaceChildren(...now.map(banner));
}

function banner({ tone = "doubt", title, text, actions = [] }) {
  return element(
    "div",
    { class: `notice ${tone}` },
    element("p", {}, element("strong", {}, title), " ", text),
    ...actions.map(([label, verb, body]) => button(label, () => command(verb, body))),
  );
}
