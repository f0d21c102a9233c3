// A dot-matrix display: lays its screens out on the dots, and moves and blinks them.

import { glyph } from "./font.js";

/**
 * @typedef {{text: string, colour: number[], advance: number, height: number,
 *   column: number | null}} Run
 * @typedef {{rows: Run[][], motion: "still" | "left" | "right" | "up" | "down",
 *   align: "left" | "centre" | "right", blink: boolean, stay_ms: number}} Screen
 * @typedef {{kind: "matrix", columns: number, rows: number, screens: Screen[]}} MatrixPanel
 *
 * @typedef {{x: number, y: number, colour: string}} Dot
 * @typedef {object} ScreenAnimation A screen, and how it moves over the display.
 * @property {Dot[]} dots
 * @property {boolean} blink
 * @property {number[]} direction The direction in which it moves, as x and y.
 * @property {number} from How many dots it starts before its place.
 * @property {number} to How many dots it ends after it.
 * @property {number} step The milliseconds that one dot takes.
 * @property {number} stay The milliseconds that it rests in its place.
 */

const DIRECTIONS = { still: [0, 0], left: [-1, 0], right: [1, 0], up: [0, -1], down: [0, 1] };
const BLINK_MS = 500;
const LEAST_STAY_MS = 1500;
/** The signs' own speeds are not known. In this time a screen crosses any display. */
const CROSSING_MS = { sideways: 2800, upright: 600 };
/** The greatest distance between two dots, in CSS pixels. */
const MOST_PITCH = 10;
const UNLIT = "#1b1d21";

export class Matrix {
  #canvas;
  #unlitDot = document.createElement("canvas");
  /** @type {Map<string, HTMLCanvasElement>} */
  #sprites = new Map();
  /** @type {ScreenAnimation[]} */
  #animations = [];
  #pitch = 0;
  #glow = 1;
  #started = 0;
  #motions = "";
  /** What is on the canvas now, so that an unchanged picture is not drawn again. */
  #painted = "";

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#canvas = canvas;
  }

  /**
   * @param {MatrixPanel} panel
   * @param {number} width The room for it, in CSS pixels.
   * @param {number} glow From 0 to 1.
   */
  show(panel, width, glow) {
    const { columns, rows, screens } = panel;
    const fitting = Math.min(width / columns, MOST_PITCH) * devicePixelRatio;
    // Whole pixels keep the dots crisp. Where that would waste much room, the browser scales.
    const isCrisp = fitting >= 3;
    const pitch = isCrisp ? Math.floor(fitting) : 4;
    if (pitch !== this.#pitch) this.#sprites.clear();
    this.#pitch = pitch;
    this.#glow = glow;
    this.#painted = "";
    this.#canvas.width = columns * pitch;
    this.#canvas.height = rows * pitch;
    this.#canvas.style.width = `${(columns * (isCrisp ? pitch : fitting)) / devicePixelRatio}px`;
    this.#drawUnlitDot();
    this.#animations = screens.map((screen) => animate(screen, panel));
    const motions = screens.map((screen) => screen.motion).join();
    // New text with the same motions carries on from where the old one was.
    if (motions !== this.#motions) {
      this.#motions = motions;
      this.#started = performance.now();
    }
  }

  /**
   * Draws the display as it is at `now`, and returns whether it changes with time.
   * @param {number} now
   */
  paint(now) {
    const { animation, travel } = this.#positionAt(now - this.#started);
    const isDark = animation?.blink && Math.floor(now / BLINK_MS) % 2 === 1;
    const look = `${animation && this.#animations.indexOf(animation)} ${travel} ${isDark}`;
    if (look !== this.#painted) {
      this.#painted = look;
      this.#drawDots(animation && !isDark ? animation : null, travel);
    }
    return this.#animations.length > 1 || this.#animations.some((it) => it.blink || it.from > 0);
  }

  /**
   * The animation whose turn it is, and how many dots it is past its place.
   * @param {number} elapsed
   */
  #positionAt(elapsed) {
    /** @param {ScreenAnimation} animation */
    const length = (animation) => (animation.from + animation.to) * animation.step + animation.stay;
    let time = elapsed % this.#animations.reduce((sum, animation) => sum + length(animation), 0);
    for (const animation of this.#animations) {
      if (time < length(animation)) {
        const arriving = Math.min(0, time / animation.step - animation.from);
        const leaving = Math.max(0, (time - animation.stay) / animation.step - animation.from);
        return { animation, travel: Math.round(arriving + leaving) };
      }
      time -= length(animation);
    }
    return { animation: null, travel: 0 };
  }

  /**
   * @param {ScreenAnimation | null} animation
   * @param {number} travel
   */
  #drawDots(animation, travel) {
    const { width, height } = this.#canvas;
    const context = this.#canvas.getContext("2d");
    const pitch = this.#pitch;
    if (!context) return;
    context.clearRect(0, 0, width, height);
    context.globalAlpha = 1;
    context.fillStyle = context.createPattern(this.#unlitDot, "repeat") ?? UNLIT;
    context.fillRect(0, 0, width, height);
    if (!animation) return;
    context.globalAlpha = this.#glow;
    for (const dot of animation.dots) {
      const x = (dot.x + travel * animation.direction[0]) * pitch;
      const y = (dot.y + travel * animation.direction[1]) * pitch;
      if (x >= 0 && x < width && y >= 0 && y < height) {
        context.drawImage(this.#sprite(dot.colour), x - pitch, y - pitch);
      }
    }
  }

  #drawUnlitDot() {
    const pitch = this.#pitch;
    this.#unlitDot.width = this.#unlitDot.height = pitch;
    disc(this.#unlitDot, pitch, UNLIT);
  }

  /**
   * A lit dot with its halo, three dots wide.
   * @param {string} colour Red, green and blue.
   */
  #sprite(colour) {
    const known = this.#sprites.get(colour);
    if (known) return known;
    const sprite = document.createElement("canvas");
    const pitch = this.#pitch;
    sprite.width = sprite.height = 3 * pitch;
    const context = sprite.getContext("2d");
    const centre = 1.5 * pitch;
    if (context) {
      const halo = context.createRadialGradient(centre, centre, 0, centre, centre, centre);
      halo.addColorStop(0, `rgb(${colour} / 0.3)`);
      halo.addColorStop(1, `rgb(${colour} / 0)`);
      context.fillStyle = halo;
      context.fillRect(0, 0, sprite.width, sprite.height);
    }
    disc(sprite, pitch, `rgb(${colour})`);
    this.#sprites.set(colour, sprite);
    return sprite;
  }
}

/**
 * Draws one LED in the middle of a canvas.
 * @param {HTMLCanvasElement} canvas
 * @param {number} pitch
 * @param {string} colour
 */
function disc(canvas, pitch, colour) {
  const context = canvas.getContext("2d");
  if (!context) return;
  // A small dot is shifted onto whole pixels, or its gap would be smeared over both sides.
  const centre = canvas.width / 2 - (pitch <= 5 ? 0.5 : 0);
  context.fillStyle = colour;
  context.arc(centre, centre, pitch <= 5 ? pitch / 2 - 0.3 : pitch * 0.41, 0, 2 * Math.PI);
  context.fill();
}

/**
 * @param {Screen} screen
 * @param {MatrixPanel} panel
 * @returns {ScreenAnimation}
 */
function animate(screen, { columns, rows }) {
  const lines = screen.rows.map(layOutLine);
  const height = lines.reduce((sum, line) => sum + line.height, 0);
  const gap = height + lines.length - 1 <= rows ? 1 : 0;
  let top = Math.max(0, Math.floor((rows - height - gap * (lines.length - 1)) / 2));
  const dots = lines.flatMap((line) => {
    const spare = line.isPlaced ? 0 : Math.max(0, columns - line.width);
    const left = { left: 0, centre: Math.ceil(spare / 2), right: spare }[screen.align];
    const placed = line.dots.map((dot) => ({ ...dot, x: dot.x + left, y: dot.y + top }));
    top += line.height + gap;
    return placed;
  });
  const direction = DIRECTIONS[screen.motion];
  const width = Math.max(columns, ...lines.map((line) => line.width));
  const passes = direction[0] !== 0 && width > columns;
  const ends = { still: [0, 0], up: [rows, 0], down: [rows, 0], left: [columns, width], right: [width, columns] };
  const [from, beyond] = ends[screen.motion];
  const step = direction[0] ? CROSSING_MS.sideways / columns : CROSSING_MS.upright / rows;
  const stay = passes ? 0 : Math.max(screen.stay_ms, LEAST_STAY_MS);
  return { dots, blink: screen.blink, direction, from, to: passes ? beyond : 0, step, stay };
}

/**
 * The dots of one line of text, with all its characters on one baseline.
 * @param {Run[]} runs
 */
function layOutLine(runs) {
  const height = runs.length ? Math.max(...runs.map((run) => run.height)) : 7;
  /** @type {Dot[]} */
  const dots = [];
  let left = 0;
  let width = 0;
  for (const run of runs) {
    const colour = run.colour.join(" ");
    const top = height - run.height;
    left = run.column ?? left;
    for (const character of run.text) {
      const shape = glyph(character, run.advance, run.height);
      for (const [x, y] of shape.dots) dots.push({ x: left + x, y: top + y, colour });
      left += shape.advance;
    }
    width = Math.max(width, left);
  }
  return { dots, width, height, isPlaced: runs.some((run) => run.column !== null) };
}
