// The signs and groups, each as a card with its face and its state in words.

import { element, grouped, link, note, tag } from "./dom.js";
import "./face.js";

/**
 * @typedef {object} Card
 * @property {string} name
 * @property {string} [line] This and the next two are only a sign's.
 * @property {string} [protocol]
 * @property {number | null} [address]
 * @property {string[]} [signs] The members of a group.
 * @property {number | null} unit
 * @property {number | null} base
 * @property {string} tone
 * @property {string} state
 * @property {string} delivery
 * @property {{tone: string, what: string, fix: string}[]} notes
 * @property {import("./face.js").Face | null} face
 * @property {string} text
 * @property {boolean} is_doubtful
 */

/** Up to this many signs are seen at a glance, and need no search box. */
export const SIGNS_WITHOUT_SEARCH = 8;
/** A sign with more columns than this gets a row to itself. */
const WIDE = 128;

/** @param {{cards: Card[], found: number, page: number, pages: number}} view */
export function signsView({ cards, found, page, pages }) {
  if (!found) return { lead: [tag("p.panel.empty", "No sign matches.")] };
  /** @type {(to: number, words: string) => HTMLElement} */
  const pageLink = (to, words) =>
    to >= 1 && to <= pages
      ? element("a", { href: link("signs", { page: String(to) }) }, words)
      : tag("span", words);
  const place = tag("span", `Page ${page} of ${pages}, ${grouped(found)} signs`);
  const pager = tag("p.pager", pageLink(page - 1, "‹ Previous"), place, pageLink(page + 1, "Next ›"));
  const grid = tag("div.cards", cards.map((sign) => card(sign, false)));
  return { lead: pages > 1 ? [grid, pager] : [grid] };
}

/**
 * @param {Card} sign
 * @param {boolean} isAlone Whether this is the sign's own view.
 */
export function card(sign, isAlone) {
  const href = link("sign", { name: sign.name });
  const isWide = sign.face?.panels.some((it) => it.kind === "matrix" && it.columns > WIDE);
  const place = [
    sign.unit === null ? "no unit" : `unit ${sign.unit}`,
    sign.base && `base ${sign.base}`,
    sign.signs ? `group of ${sign.signs.join(", ")}` : sign.protocol,
    sign.line !== sign.protocol && `line ${sign.line}`,
    isAlone && typeof sign.address === "number" && `address ${sign.address}`,
  ].filter(Boolean).join(" · ");
  const face = element(`sign-face.${sign.is_doubtful ? "doubtful" : ""}`, {
    role: "img",
    "aria-label": sign.text || "dark",
    "data-face": JSON.stringify(sign.face),
  });
  const framed = isAlone ? face : element("a.glass", { href, tabindex: -1 }, face);
  const toLine = sign.line && element("a", { href: link("lines", { name: sign.line }) }, "Frames ›");
  return element(
    `article.panel.card.${sign.tone}.${isWide ? "wide" : ""}`,
    { "aria-label": sign.name },
    tag(
      "header",
      tag("h2", element("a", { href }, sign.name)),
      element("span.quiet", { title: place }, place),
      tag("span.pill.lamp", sign.state),
    ),
    sign.face ? framed : sign.text && tag("p.exact", tag("b", sign.text)),
    sign.notes.map(note),
    tag("p.status", tag("span", sign.delivery), isAlone ? toLine : element("a", { href }, "Registers ›")),
  );
}
