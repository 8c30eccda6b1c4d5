// Sending the user's commands, one at a time. A newer one replaces a waiting one of its kind, so no queue builds up.

import { request } from "./connection.js";
import { clearRefusal, showRefusal } from "./refusal.js";
import { store, takeView, update } from "./store.js";

const waiting = new Map(); // by kind, oldest first
let underWay = null;

/**
 * Post `body` to /api/`verb`. A refusal is shown after the element `beside`.
 * `kind` is the verb unless it is given, and `onDone` is called if the command worked.
 */
export function send(verb, body, { beside, kind = verb, onDone } = {}) {
  if (store.lost) return;
  waiting.delete(kind);
  waiting.set(kind, { verb, body, beside, kind, onDone, abandon: new AbortController() });
  if (!underWay) sendAll();
}

export const isPending = (kind) => waiting.has(kind) || underWay?.kind === kind;

/** What was asked for before a power down must not arrive after it. */
export function dropWaiting() {
  waiting.clear();
}

/** The server is lost. A request that hangs must not hold up those that follow its return. */
export function giveUp() {
  dropWaiting();
  underWay?.abandon.abort();
}

async function sendAll() {
  while (waiting.size) {
    const [command] = waiting.values();
    waiting.delete(command.kind);
    underWay = command;
    const answer = await post(command);
    if (answer.revision) takeView(answer);
    conclude(command, answer.error);
    underWay = null;
    update();
  }
}

async function post({ verb, body, abandon }) {
  try {
    const reply = await request(`/api/${verb}`, { method: "POST", body: JSON.stringify(body), signal: abandon.signal });
    return await reply.json();
  } catch {
    dropWaiting();
    return { error: "The server did not answer, so this may or may not have reached the board." };
  }
}

function conclude(command, error) {
  if (!command.beside) return;
  if (error) {
    const retry = (more) => send(command.verb, { ...command.body, drag: undefined, ...more }, command);
    showRefusal(command.beside, error, retry);
  } else {
    clearRefusal();
    command.onDone?.();
  }
}
