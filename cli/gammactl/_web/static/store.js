// What the page knows. The board's values come only from the server; every part of the page draws itself from here.

export const store = {
  layout: null, // the board file: see layout.py
  view: null, // the board as it is now: see Bench.view
  channels: new Map(), // the view's channels, by full name
  history: { entries: [] }, // see Bench.history
  lost: null, // "server" or "token" while there is no connection
  selected: null, // a channel's full name
  previewed: null, // the codes and settings of a table that is being looked at
  firstValues: {}, // typed for a chain, and waiting for its other chips'
};

const drawers = [];
const builders = [];
let builtDrawers = [];

/** Have a function called whenever anything changes. */
export const onChange = (draw) => drawers.push(draw);

/** Have a function called for each new board file. It returns the functions that draw what it has built, if any. */
export const onLayout = (build) => builders.push(build);

export function update(changes = {}) {
  Object.assign(store, changes);
  if (store.view) for (const draw of [...builtDrawers, ...drawers]) draw();
}

export function takeLayout(layout, view) {
  if (layout.number !== store.layout?.number) {
    Object.assign(store, { layout, view: null, selected: null, previewed: null, firstValues: {} });
    builtDrawers = builders.flatMap((build) => build() ?? []);
  }
  takeView(view);
  update({ lost: null });
}

/** A view comes in a reply and on the socket too, in either order. */
export function takeView(view) {
  if (view.layout !== store.layout.number || view.revision <= store.view?.revision) return;
  update({ view, channels: new Map(view.channels.map((channel) => [channel.name, channel])) });
}

export const outputNamed = (name) => store.layout.channels.find((output) => output.name === name);

export const voltsOf = (output, code) => output.zero_volts + code * output.step_volts;

/** The lowest and the highest code that a channel's limits, and its neighbours in `descending`, leave it. */
export function roomOf(output) {
  const { descending } = store.layout;
  const place = descending.indexOf(output.name);
  const nearest = (names) => names.map((name) => store.channels.get(name).volts).find((volts) => volts !== null);
  const above = place < 0 ? undefined : nearest(descending.slice(0, place).reverse());
  const below = place < 0 ? undefined : nearest(descending.slice(place + 1));
  const ends = [below ?? -Infinity, above ?? Infinity].map((volts) => (volts - output.zero_volts) / output.step_volts);
  if (output.step_volts < 0) ends.reverse();
  const low = Math.max(output.low_code, Math.ceil(ends[0] - 1e-6));
  return [low, Math.max(low, Math.min(output.high_code, Math.floor(ends[1] + 1e-6)))];
}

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
