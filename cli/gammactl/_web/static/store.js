// What the page knows. The board's values come only from the server; every part of the page draws itself from here.

export const store = {
  layout: null, // the board file: see layout.py
  view: null, // the board as it is now: see Bench.view
  channels: new Map(), // the view's channels, by full name
  lost: null, // "server" or "token" while there is no connection
  selected: null, // a channel's full name
  loaded: null, // the values of a table that is being looked at
};

const drawers = [];

/** Have a function called whenever anything changes. */
export function onChange(draw) {
  drawers.push(draw);
}

export function update(changes = {}) {
  Object.assign(store, changes);
  for (const draw of drawers) draw();
}

/** A view comes in a reply and on the socket too, in either order. */
export function takeView(view) {
  if (store.view && view.revision <= store.view.revision) return;
  update({ view, channels: new Map(view.channels.map((channel) => [channel.name, channel])) });
}

export const voltsOf = (output, code) => output.zero_volts + code * output.step_volts;

export function feedsATap(name) {
  const { panel } = store.layout;
  return panel !== null && (panel.positive.includes(name) || panel.negative.includes(name));
}

/** The class that gives a channel its colour. */
export function toneOf(name) {
  const { panel, lines } = store.layout;
  if (panel?.positive.includes(name)) return "positive";
  if (panel?.negative.includes(name)) return "negative";
  const line = lines.findIndex((names) => names.includes(name));
  if (line < 0 || panel) return "lone";
  return line % 2 ? "negative" : "positive";
}
