// Building elements. Whatever a medium says becomes a text node, never markup.

const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

const ICONS = {
  file: "M4 1.5h5l3.5 3.5v9.5H4zM9 1.5V5h3.5",
  folder: "M1.5 3h4.5l1.5 2h7v8h-13z",
  locked: "M3.5 7h9v7h-9zM5.5 7V4.5a2.5 2.5 0 0 1 5 0V7M8 10v1.2",
  hidden: "M1.5 8S4 3.5 8 3.5 14.5 8 14.5 8 12 12.5 8 12.5 1.5 8 1.5 8zM2.5 13.5l11-11",
  damaged: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.4v.2",
  sound: "M3 8.5l3.2 3.2L13 4.5",
  download: "M8 2v8M4.5 7L8 10.5 11.5 7M3 13.5h10",
};

export const visible = (text) => String(text).replace(CONTROL, "·");

function furnish(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  return fill(node, children);
}

/** Replaces a node's content. Lists are flattened, and what is false, null or empty is left out. */
export function fill(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) {
    if (child || child === 0) node.append(child instanceof Node ? child : visible(child));
  }
  return node;
}

/** An attribute whose value is a function is a listener for the event of that name. */
export const el = (tag, attributes = {}, ...children) => furnish(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": true }, svg("path", { d: ICONS[name] }));

export const button = (label, click, attributes = {}) =>
  el("button", { type: "button", class: "button", click, ...attributes }, label);

export const note = (...children) => el("p", { class: "note" }, children);

export const trouble = (problem) =>
  el(
    "div",
    { class: "banner bad", role: "alert" },
    icon("damaged"),
    el("p", {}, problem.where && `${problem.where}: `, problem.message, problem.hint && el("small", {}, problem.hint)),
  );

export const number = (value) => value.toLocaleString("en");

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log2(size || 1) / 10));
  return power ? `${(size / 1024 ** power).toFixed(1)} ${" KMGT"[power]}iB` : `${size} B`;
}

/** Makes the items one stop for the Tab key, with the arrow keys, Home and End moving among them. */
export function rove(container, items, first = items[0]) {
  const enter = (item) => {
    first.tabIndex = -1;
    first = item;
    item.tabIndex = 0;
  };
  for (const item of items) {
    item.tabIndex = item === first ? 0 : -1;
    item.onfocus = () => enter(item);
  }
  container.onkeydown = (event) => {
    const at = items.indexOf(event.target);
    const steps = { ArrowLeft: at - 1, ArrowUp: at - 1, ArrowRight: at + 1, ArrowDown: at + 1 };
    const to = { ...steps, Home: 0, End: items.length - 1 }[event.key];
    if (at < 0 || to === undefined || event.altKey) return;
    event.preventDefault();
    items[to]?.focus();
  };
}

/** Gives a function that shows what a task makes in `node`, or its failure. A new task cancels the last. */
export function stage(node, outer) {
  let current = null;
  return async (task) => {
    current?.abort();
    current = new AbortController();
    const signal = outer ? AbortSignal.any([outer, current.signal]) : current.signal;
    node.setAttribute("aria-busy", true);
    let content;
    try {
      content = await task(signal);
    } catch (problem) {
      content = trouble(problem);
    }
    if (signal.aborted) return false;
    node.removeAttribute("aria-busy");
    fill(node, content);
    return true;
  };
}
