// Banners for what is wrong with the whole board or with the connection, each with its way out.

import { button, byId, element } from "./dom.js";
import { store, update } from "./store.js";
import { command } from "./toolbar.js";

const LOST = {
  server: ["The server is lost.", "What is shown may be out of date, and nothing can be sent. Trying again…"],
  token: ["This page has no valid token.", "Open the link that gammactl serve printed. It is new at each start."],
};

let drawn = "";

/** Each has its `tone`, `title` and `text`. Its `actions` are a button's text and its function. */
function notices() {
  if (store.lost) return [{ tone: "bad", title: LOST[store.lost][0], text: LOST[store.lost][1] }];
  const { failure, file_problem, power, writable, channels, notes, warnings } = store.view;
  const action = (label, verb, body) => [label, () => command(verb, body)];
  if (failure) {
    return [{ tone: "bad", title: "The adapter or the host failed.", text: failure, actions: [action("Reconnect", "reconnect")] }];
  }
  if (file_problem) return [{ tone: "bad", title: "Nothing can be written.", text: file_problem }];
  const found = [...warnings, ...notes].map((text) => ({ title: "Note.", text }));
  if (!writable) {
    const down = store.layout.uses.supplies ? "The board is powered down." : "Power down has run, but it switches no supply.";
    const title = power === "down" ? down : "The supplies are not known to be on.";
    const actions = store.history.entries.length ? [action("Power up and restore", "power-up", { restore: true })] : [];
    found.push({ title, text: "Nothing can be written until it is powered up.", actions });
  } else if (channels.some((channel) => channel.status === "unconfirmed")) {
    const actions = [action("Send your values again", "restore")];
    found.push({ title: "Some values are unconfirmed.", text: "Those channels may hold anything.", actions });
  }
  const waiting = Object.entries(store.firstValues).map(([name, value]) => `${name} = ${value}`);
  if (waiting.length) {
    const text = "Chips in a chain take their first values together. Type one for each of the other chips.";
    found.push({ title: `Not sent yet: ${waiting.join(", ")}.`, text, actions: [["Discard", () => update({ firstValues: {} })]] });
  }
  return found;
}

export function drawNotices() {
  const now = notices();
  if (JSON.stringify(now) === drawn) return; // or a screen reader would say them again
  drawn = JSON.stringify(now);
  byId("notices").replaceChildren(...now.map(banner));
}

function banner({ tone = "warning", title, text, actions = [] }) {
  return element(
    "div",
    { class: `notice ${tone}` },
    element("p", {}, element("strong", {}, title), " ", text),
    ...actions.map(([label, act]) => button(label, act)),
  );
}
