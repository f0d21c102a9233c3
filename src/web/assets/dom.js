// Builds elements and keeps them up to date. Strings become text nodes, and never markup.

/** @typedef {Node | string | number | false | null | undefined} Child */

/**
 * @param {string} spec A tag with its classes: "p.note.bad".
 * @param {Record<string, string | number | boolean>} attributes
 * @param {...(Child | Child[])} children
 * @returns {HTMLElement}
 */
export function element(spec, attributes, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  for (const child of children.flat()) {
    if (child instanceof Node) node.append(child);
    else if (child || child === 0) node.append(String(child));
  }
  return node;
}

/**
 * An element with no attribute but its classes.
 * @param {string} spec
 * @param {...(Child | Child[])} children
 */
export function tag(spec, ...children) {
  return element(spec, {}, ...children);
}

/**
 * Makes the children of `parent` like `wanted` while touching only what differs, so that focus,
 * selected text and running animations survive each update.
 * @param {Element} parent
 * @param {Node[]} wanted
 */
export function patch(parent, wanted) {
  const present = [...parent.childNodes];
  present.slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((node, index) => {
    const old = present[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old instanceof Element && node instanceof Element) patchElement(old, node);
    else if (old.textContent !== node.textContent) old.textContent = node.textContent;
  });
}

/**
 * @param {Element} old
 * @param {Element} wanted
 */
function patchElement(old, wanted) {
  for (const name of old.getAttributeNames()) {
    // What the user has unfolded stays so.
    if (!wanted.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  // A custom element looks after its own children.
  if (!old.localName.includes("-")) patch(old, [...wanted.childNodes]);
}

/**
 * An element of index.html.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(selector, kind) {
  const found = document.querySelector(selector);
  if (found instanceof kind) return found;
  throw new Error(`the page has no ${selector}`);
}

/**
 * @param {string} title
 * @param {Child} remark
 * @param {...(Child | Child[])} body
 */
export function panel(title, remark, ...body) {
  return tag("section.panel", tag("header", tag("h2", title), tag("span.quiet", remark)), ...body);
}

/**
 * @param {string[]} headings
 * @param {HTMLElement[]} rows
 */
export function table(headings, rows) {
  const head = tag("thead", tag("tr", headings.map((heading) => tag("th", heading))));
  return tag("div.scroll", tag("table.stacks", head, tag("tbody", rows)));
}

/**
 * A cell that carries its heading along, for screens too narrow for a table.
 * @param {string} spec
 * @param {string} label
 * @param {...Child} children
 */
export function labelled(spec, label, ...children) {
  return element(spec, { "data-label": label }, ...children);
}

/**
 * @param {{tone: string, what: string, fix: string}} note Words in backquotes are set as code.
 */
export function note({ tone, what, fix }) {
  /** @param {string} words */
  const withCode = (words) => words.split("`").map((part, n) => (n % 2 ? tag("code", part) : part));
  const sentence = fix.charAt(0).toUpperCase() + fix.slice(1);
  return tag(`p.note.${tone}`, tag("strong", withCode(what), ". "), withCode(sentence), ".");
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

/** @param {number | null} seconds */
export function ago(seconds) {
  if (seconds === null) return "";
  return seconds < 2 ? "just now" : `${duration(seconds)} ago`;
}

/**
 * A count, grouped with spaces, which no country takes for a decimal point.
 * @param {number} count
 */
export function grouped(count) {
  return count.toLocaleString("en").replaceAll(",", "\u202F");
}

/**
 * The address of a view of this page.
 * @param {string} view
 * @param {Record<string, string>} choice
 */
export function link(view, choice) {
  return `#${view}?${new URLSearchParams(choice)}`;
}
