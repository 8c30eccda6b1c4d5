// Making elements. Strings always go in as text, never as markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function button(text, onClick, attributes = {}) {
  const node = element("button", attributes, text);
  node.addEventListener("click", onClick);
  return node;
}

/** Call `action` when a letter is pressed by itself, unless that is typing. A key that is held counts once. */
export function onLetter(letter, action) {
  document.addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("input[type=text], select, dialog, dialog *");
    const isAlone = !(event.ctrlKey || event.metaKey || event.altKey);
    if (event.key.toLowerCase() !== letter || !isAlone || isTyping || event.repeat) return;
    event.preventDefault(); // the action may move the focus to a field
    action();
  });
}

export const isUndoKey = (event) => (event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z";
