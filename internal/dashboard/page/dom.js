// Builds elements, and updates the page in place. No string ever becomes markup.

const svgTags = new Set(["svg", "path", "rect", "text"]);

// visible spells out the characters that could hide or reorder part of a name.
export function visible(text) {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, (c) =>
    ({ "\n": "\\n", "\r": "\\r", "\t": "\\t" })[c] ?? "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0"));
}

const absent = (value) => value === undefined || value === null || value === false;

function toNodes(children) {
  return children.flat(Infinity).filter((c) => !absent(c) && c !== "")
    .map((c) => (c instanceof Node ? c : document.createTextNode(visible(String(c)))));
}

// h makes an element from "tag.class.class", its attributes and its children.
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = svgTags.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) {
    if (!absent(value)) element.setAttribute(name, value);
  }
  element.append(...toNodes(children));
  return element;
}

// button makes one that runs the named action of main.js with a value.
export function button(selector, action, value, ...children) {
  return h("button" + selector, { type: "button", "data-action": action, "data-value": value, "data-key": `${action} ${value}` }, children);
}

// step is a button that stays, and so keeps the focus, when it no longer applies.
export function step(label, action, value, enabled) {
  return h("button", { type: "button", "data-action": action, "data-value": value, "data-key": label, "aria-disabled": String(!enabled) }, label);
}

// facts lays out [label, value] pairs, skipping those that are absent.
export function facts(...pairs) {
  return h("dl", {}, pairs.filter(Boolean).map(([label, ...value]) => h("div", { "data-key": label }, h("dt", {}, label), h("dd", {}, value))));
}

export function table(headings, rows) {
  return h("table", {}, h("thead", {}, h("tr", {}, headings.map((text) => h("th", { scope: "col" }, text)))), h("tbody", {}, rows));
}

export const row = (key, ...cells) => h("tr", { "data-key": key }, cells.map((cell) => h("td", {}, cell)));

export const joined = (items, separator) => items.map((item, i) => [i > 0 && separator, item]);

// show makes the element with that id hold children. What is there already is
// kept where it can be, and with it the focus, the selection and scroll positions.
export function show(id, ...children) {
  patchChildren(document.getElementById(id), toNodes(children));
}

const keyOf = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

function patchChildren(parent, wanted) {
  const spare = Map.groupBy(parent.childNodes, keyOf);
  const kept = wanted.map((fresh) => {
    const old = spare.get(keyOf(fresh))?.shift();
    if (old) patch(old, fresh);
    return old ?? fresh;
  });
  for (const unused of [...spare.values()].flat()) unused.remove();
  let next = parent.firstChild;
  for (const node of kept) {
    // To move the focused element would blur it, so those before it make way.
    while (next !== node && node.contains(document.activeElement)) {
      next = next.nextSibling;
      next.previousSibling.remove();
    }
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old instanceof Text) {
    old.data = fresh.data;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  patchChildren(old, [...fresh.childNodes]);
}
