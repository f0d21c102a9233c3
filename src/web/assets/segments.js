// Displays that are not dots: 7-segment digits, starburst characters and bars.

/**
 * @typedef {{kind: "digits", cells: number[]}
 *   | {kind: "characters", cells: [string, boolean][]}
 *   | {kind: "leds", lit: boolean[]}} SegmentPanel
 *
 * @typedef {Record<string, number[]>} Figure
 *   Each segment's two ends, in a cell that runs from 0 to 2 both ways.
 */

const UNLIT = "#141619";
const RED = "rgb(255 48 30)";
const AMBER = "rgb(255 160 10)";
const GREEN = "rgb(50 240 80)";
const SLANT = 0.07;

/** In the order of a cell's bits. @type {Figure} */
const SEVEN = {
  a: [0, 0, 2, 0], b: [2, 0, 2, 1], c: [2, 1, 2, 2], d: [0, 2, 2, 2],
  e: [0, 1, 0, 2], f: [0, 0, 0, 1], g: [0, 1, 2, 1],
};

/** The same ring, and spokes named for the keys that lie around 5 on a number pad. @type {Figure} */
const STARBURST = {
  a: SEVEN.a, b: SEVEN.b, c: SEVEN.c, d: SEVEN.d, e: SEVEN.e, f: SEVEN.f,
  7: [0, 0, 1, 1], 8: [1, 0, 1, 1], 9: [2, 0, 1, 1], 4: [0, 1, 1, 1],
  6: [2, 1, 1, 1], 1: [0, 2, 1, 1], 2: [1, 2, 1, 1], 3: [2, 2, 1, 1],
};

/** Each word is a character and then its segments. Small letters are drawn as capitals. */
const SHAPES = new Map(
  String.raw`0abcdef 1bc 2abde46 3abcd6 4bcf46 5acdf46 6acdef46 7abc 8abcdef46 9abcdf46
  Aabcef46 Babcd826 Cadef Dabcd82 Eadef4 Faef4 Gacdef6 Hbcef46 Iad82 Jbcde Kef493 Ldef Mbcef79
  Nbcef73 Oabcdef Pabef46 Qabcdef3 Rabef463 Sacd76 Ta82 Ubcdef Vef19 Wbcef13 X7913 Y792 Zad91
  -46 +4682 *12346789 /19 \73 =d46 _d <93 >71 (93 )71 [adef ]abcd '8 "b8 ,1 :82 |82 !8 ?ab62
  %cf1946 $acdf4682 #bcd4682 &ade4793 @abdef68 ^13 ~a °abf46 █abcdef12346789`
    .split(/\s+/)
    .map((word) => [word[0], word.slice(1)]),
);

/**
 * @param {HTMLCanvasElement} canvas
 * @param {SegmentPanel} panel
 * @param {number} width The room for it, in CSS pixels.
 * @param {number} glow From 0 to 1.
 */
export function drawSegments(canvas, panel, width, glow) {
  const count = Math.max(1, panel.kind === "leds" ? panel.lit.length : panel.cells.length);
  const scale = Math.min(1.6, Math.max(1, width / 450));
  const [widest, aspect] = { digits: [40, 1.4], characters: [27, 1.3], leds: [11, 1] }[panel.kind];
  const pitch = Math.min(widest * scale, width / count) * devicePixelRatio;
  canvas.width = Math.ceil(pitch * count);
  canvas.height = Math.ceil(pitch * aspect);
  canvas.style.width = `${canvas.width / devicePixelRatio}px`;
  const context = canvas.getContext("2d");
  if (!context) return;
  for (let n = 0; n < count; n++) {
    const [colour, parts] = cell(panel, n, aspect);
    context.setTransform(pitch, 0, 0, pitch, n * pitch, 0);
    if (panel.kind !== "leds") context.transform(1, 0, -SLANT, 1, (SLANT * aspect) / 2, 0);
    Object.assign(context, { globalAlpha: 1, shadowBlur: 0, fillStyle: UNLIT });
    parts.forEach(([path]) => context.fill(path));
    Object.assign(context, { globalAlpha: glow, shadowBlur: pitch / 12, shadowColor: colour, fillStyle: colour });
    parts.forEach(([path, isLit]) => isLit && context.fill(path));
  }
}

/**
 * The colour of one cell and its LEDs, each with whether it is lit. The cell is 1 wide.
 * @param {SegmentPanel} panel
 * @param {number} n
 * @param {number} height
 * @returns {[string, [Path2D, boolean][]]}
 */
function cell(panel, n, height) {
  const small = new Path2D();
  if (panel.kind === "leds") {
    small.rect(0.16, 0.15, 0.68, height - 0.3);
    return [GREEN, [[small, panel.lit[n]]]];
  }
  small.arc(0.92, height - 0.12, 0.06, 0, 2 * Math.PI);
  if (panel.kind === "digits") {
    const bits = panel.cells[n];
    /** @type {[Path2D, boolean][]} */
    const parts = Object.values(SEVEN).map((ends, bit) => [bar(ends, height, 0.065), Boolean((bits >> bit) & 1)]);
    return [RED, [...parts, [small, bits >= 0x80]]];
  }
  const [character, hasPoint] = panel.cells[n] ?? [" ", false];
  const letter = character.normalize("NFD")[0].toUpperCase();
  const lit = SHAPES.get(letter) ?? (/[ .]/.test(letter) ? "" : "12346789");
  /** @type {[Path2D, boolean][]} */
  const parts = Object.entries(STARBURST).map(([name, ends]) => [bar(ends, height, 0.045), lit.includes(name)]);
  return [AMBER, [...parts, [small, hasPoint || letter === "."]]];
}

/**
 * A segment with pointed ends.
 * @param {number[]} ends
 * @param {number} height Of the cell.
 * @param {number} half Half its thickness.
 */
function bar(ends, height, half) {
  const [x1, y1, x2, y2] = ends.map((at, n) => (n % 2 ? 0.12 + (at * (height - 0.24)) / 2 : 0.17 + at * 0.29));
  const length = Math.hypot(x2 - x1, y2 - y1);
  const [dx, dy] = [(x2 - x1) / length, (y2 - y1) / length];
  const gap = dx && dy ? 0.08 : 0.018;
  const path = new Path2D();
  const outline = [
    [gap, 0], [gap + half, half], [length - gap - half, half],
    [length - gap, 0], [length - gap - half, -half], [gap + half, -half],
  ];
  for (const [along, aside] of outline) path.lineTo(x1 + along * dx - aside * dy, y1 + along * dy + aside * dx);
  return path;
}
