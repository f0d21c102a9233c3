// The dots of any character in a cell of any size.

import { ACCENTS, GLYPHS } from "./glyphs.js";

/** @typedef {{dots: number[][], advance: number}} Shape The x and y of each lit dot. */

const MOST_CACHED = 4000;
/** Below this the characters of East Asia cannot be drawn, and no sign tries. */
const LEAST_WIDE_HEIGHT = 12;
const FAMILIES = '"Microsoft JhengHei", "PingFang TC", "Noto Sans CJK TC", sans-serif';
/** The dots of a pattern that fills its whole cell. */
const FILLS = new Map([
  ["█", () => true],
  ["▦", (/** @type {number} */ x, /** @type {number} */ y) => x % 2 === 0 || y % 2 === 0],
  ["▒", (/** @type {number} */ x, /** @type {number} */ y) => (x + y) % 2 === 0],
]);

/** @type {Map<string, Shape>} */
const cache = new Map();

/**
 * @param {string} character
 * @param {number} advance The columns of a Latin character, with its gap.
 * @param {number} height
 * @returns {Shape}
 */
export function glyph(character, advance, height) {
  const key = `${advance} ${height} ${character}`;
  const shape = cache.get(key) ?? draw(character, advance, height);
  if (cache.size >= MOST_CACHED) cache.clear();
  cache.set(key, shape);
  return shape;
}

/** @type {typeof glyph} */
function draw(character, advance, height) {
  const fill = FILLS.get(character);
  if (fill) return { dots: dotsWhere(advance, height, fill), advance };
  const rows = GLYPHS.get(character) ?? accented(character);
  if (rows) return { dots: stroke(rows, advance - 1, height), advance };
  const width = height >= LEAST_WIDE_HEIGHT && character >= "\u1100" ? 2 * advance : advance;
  return { dots: rasterise(character, width, height), advance: width };
}

/**
 * A letter with its accent in the top two rows.
 * @param {string} character
 */
function accented(character) {
  const [letter, mark] = character.normalize("NFD");
  const [rows, accent] = [GLYPHS.get(letter), ACCENTS.get(mark)];
  if (!rows || !accent) return undefined;
  const kept = letter === letter.toLowerCase() ? [2, 3, 4, 5, 6] : [0, 1, 3, 5, 6];
  return [...accent, ...kept.map((row) => rows[row])];
}

/**
 * Fits a 5 by 7 glyph to a cell by drawing lines between its neighbouring dots, which keeps
 * strokes even and slopes smooth where plain scaling would not.
 * @param {string[]} rows
 * @param {number} width
 * @param {number} height
 */
function stroke(rows, width, height) {
  const isTall = height >= LEAST_WIDE_HEIGHT;
  const wide = Math.max(1, isTall ? Math.floor(width / 5) : Math.min(2, width - 4));
  const tall = isTall ? wide : 1;
  const across = width - wide >= 8 ? 4 * Math.floor((width - wide) / 4) : width - wide;
  const down = 6 * Math.max(1, Math.floor((height - tall) / 6));
  const top = Math.floor((height - down - tall) / 2);
  // Rounding the two halves towards the edges keeps a glyph symmetrical.
  const columns = [0, Math.ceil(across / 4 - 0.5), Math.floor(across / 2), Math.round(0.75 * across), across];
  /** @type {(x: number, y: number) => boolean} */
  const isLit = (x, y) => rows[y]?.[x] === "#";
  const lit = new Set();
  for (const [x, y] of dotsWhere(5, 7, isLit)) {
    for (const [dx, dy] of [[0, 0], [1, 0], [0, 1], [1, 1], [-1, 1]]) {
      const isCorner = dx && dy && (isLit(x + dx, y) || isLit(x, y + dy));
      if (!isLit(x + dx, y + dy) || isCorner) continue;
      const [run, rise] = [columns[x + dx] - columns[x], (dy * down) / 6];
      const steps = Math.max(1, Math.abs(run), rise);
      for (let step = 0; step <= steps; step++) {
        const left = columns[x] + Math.sign(run) * Math.round((Math.abs(run) * step) / steps);
        const upper = top + (y * down) / 6 + Math.round((rise * step) / steps);
        for (const [px, py] of dotsWhere(wide, tall, () => true)) lit.add(`${left + px} ${upper + py}`);
      }
    }
  }
  return dotsWhere(width, height, (x, y) => lit.has(`${x} ${y}`));
}

/**
 * The system font's character, on the dots.
 * @param {string} character
 * @param {number} width
 * @param {number} height
 */
function rasterise(character, width, height) {
  const context = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (!context) return [];
  const size = height < LEAST_WIDE_HEIGHT ? height + 2 : height - 1;
  context.font = `${size}px ${FAMILIES}`;
  const baseline = height < LEAST_WIDE_HEIGHT ? height : Math.floor(0.87 * height);
  context.fillText(character, 0, baseline, width);
  const { data } = context.getImageData(0, 0, width, height);
  /** @type {(x: number, y: number) => number} */
  const coverage = (x, y) => (x < 0 || x >= width ? 0 : (data[4 * (y * width + x) + 3] ?? 0));
  // A thin stroke that falls between two dots lights the one that has more of it.
  /** @type {(own: number, before: number, after: number) => boolean} */
  const isRidge = (own, before, after) => own > before && own >= after;
  return dotsWhere(width, height, (x, y) => {
    const own = coverage(x, y);
    const isStroke = isRidge(own, coverage(x - 1, y), coverage(x + 1, y)) || isRidge(own, coverage(x, y - 1), coverage(x, y + 1));
    return own > 170 || (own > 90 && isStroke);
  });
}

/**
 * The places in a cell that pass a test.
 * @param {number} width
 * @param {number} height
 * @param {(x: number, y: number) => boolean} test
 */
function dotsWhere(width, height, test) {
  const all = Array.from({ length: width * height }, (_, n) => [n % width, Math.floor(n / width)]);
  return all.filter(([x, y]) => test(x, y));
}
