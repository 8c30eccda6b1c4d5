// Sending the user's commands, one at a time and in order.

import { request } from "./connection.js";
import { ask, clearRefusal, showRefusal } from "./refusal.js";
import { store, takeView, update } from "./store.js";

let waiting = [];
let underWay = null;

/**
 * Post `body` to /api/`verb`. A refusal is shown after the element `beside`, and `onDone` is called if it worked.
 * It replaces the last waiting command if that has the same `drag`, so that no queue builds up behind a pointer.
 */
export function send(verb, body, { beside, drag, onDone } = {}) {
  if (store.lost) return;
  if (drag && waiting.at(-1)?.drag === drag) waiting.pop();
  waiting.push({ verb, body, beside, drag, onDone, layout: store.layout.number, abandon: new AbortController() });
  if (!underWay) sendAll();
}

export const isSending = () => underWay !== null;

/** What was asked for before a power down, a failure or a question must not arrive after it. */
export function dropWaiting() {
  waiting = waiting.filter((command) => ["let-go", "power-down"].includes(command.verb));
}

/** The server is lost. A request that hangs must not hold up those that follow its return. */
export function giveUp() {
  waiting = [];
  underWay?.abandon.abort();
}

async function sendAll() {
  while (waiting.length) {
    underWay = waiting.shift();
    const answer = await post(underWay);
    if (answer.revision) takeView(answer);
    if (underWay.beside) conclude(underWay, answer);
  }
  underWay = null;
  update();
}

/** The server refuses a command that was made for another board file than it has now. */
async function post({ verb, body, layout, abandon }) {
  try {
    const options = { method: "POST", body: JSON.stringify(body), headers: { "Page-Layout": layout }, signal: abandon.signal };
    const reply = await request(`/api/${verb}`, options);
    if (reply.status >= 500) dropWaiting();
    return await reply.json();
  } catch {
    waiting = [];
    return { error: "The server did not answer, so this may or may not have reached the board." };
  }
}

function conclude(command, { error, question, answers = [] }) {
  const retry = (more) => send(command.verb, { ...command.body, drag: undefined, ...more }, command);
  clearRefusal();
  if (question) {
    dropWaiting();
    ask(question, answers, retry);
  } else if (error) showRefusal(command.beside, error, answers, retry);
  else command.onDone?.();
}
