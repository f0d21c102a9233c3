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
 * @typedef {object} Scene A screen, and its way over the display.
 * @property {Dot[]} dots
 * @property {boolean} blink
 * @property {number[]} way The direction in which it moves, as x and y.
 * @property {number} from How many dots it starts before its place.
 * @property {number} to How many dots it ends after it.
 * @property {number} step The milliseconds that one dot takes.
 * @property {number} stay The milliseconds that it rests in its place.
 */

const WAYS = { still: [0, 0], left: [-1, 0], right: [1, 0], up: [0, -1], down: [0, 1] };
const BLINK_MS = 500;
const LEAST_STAY_MS = 1500;
/** The signs' own speeds are not known. In this time a screen crosses any display. */
const CROSSING_MS = { sideways: 2800, upright: 600 };
/** In CSS pixels. */
const MOST_PITCH = 10;
const UNLIT = "#1b1d21";

export class Matrix {
  #canvas;
  #backdrop = document.createElement("canvas");
  /** @type {Map<string, HTMLCanvasElement>} */
  #lamps = new Map();
  /** @type {Scene[]} */
  #scenes = [];
  #pitch = 0;
  #glow = 1;
  #started = 0;
  #motions = "";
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
    if (pitch !== this.#pitch) this.#lamps.clear();
    [this.#pitch, this.#glow, this.#painted] = [pitch, glow, ""];
    [this.#canvas.width, this.#canvas.height] = [columns * pitch, rows * pitch];
    this.#canvas.style.width = `${(columns * (isCrisp ? pitch : fitting)) / devicePixelRatio}px`;
    this.#drawUnlitDot();
    this.#scenes = screens.map((screen) => stage(screen, panel));
    const motions = screens.map((screen) => screen.motion).join();
    if (motions !== this.#motions) [this.#motions, this.#started] = [motions, performance.now()];
  }

  /**
   * Draws the display as it is at `now`, and returns whether it changes with time.
   * @param {number} now
   */
  paint(now) {
    const { scene, travel } = this.#moment(now - this.#started);
    const isDark = scene?.blink && Math.floor(now / BLINK_MS) % 2 === 1;
    const look = `${scene && this.#scenes.indexOf(scene)} ${travel} ${isDark}`;
    if (look !== this.#painted) {
      this.#painted = look;
      this.#drawDots(scene && !isDark ? scene : null, travel);
    }
    return this.#scenes.length > 1 || this.#scenes.some((it) => it.blink || it.from > 0);
  }

  /**
   * The scene whose turn it is, and how many dots it is past its place.
   * @param {number} elapsed
   */
  #moment(elapsed) {
    /** @param {Scene} scene */
    const length = (scene) => (scene.from + scene.to) * scene.step + scene.stay;
    let time = elapsed % this.#scenes.reduce((sum, scene) => sum + length(scene), 0);
    for (const scene of this.#scenes) {
      if (time < length(scene)) {
        const arriving = Math.min(0, time / scene.step - scene.from);
        const leaving = Math.max(0, (time - scene.stay) / scene.step - scene.from);
        return { scene, travel: Math.round(arriving + leaving) };
      }
      time -= length(scene);
    }
    return { scene: null, travel: 0 };
  }

  /**
   * @param {Scene | null} scene
   * @param {number} travel
   */
  #drawDots(scene, travel) {
    const { width, height } = this.#canvas;
    const [pen, pitch] = [this.#canvas.getContext("2d"), this.#pitch];
    if (!pen) return;
    pen.clearRect(0, 0, width, height);
    pen.globalAlpha = 1;
    pen.fillStyle = pen.createPattern(this.#backdrop, "repeat") ?? UNLIT;
    pen.fillRect(0, 0, width, height);
    if (!scene) return;
    pen.globalAlpha = this.#glow;
    for (const dot of scene.dots) {
      const x = (dot.x + travel * scene.way[0]) * pitch;
      const y = (dot.y + travel * scene.way[1]) * pitch;
      if (x >= 0 && x < width && y >= 0 && y < height) {
        pen.drawImage(this.#lamp(dot.colour), x - pitch, y - pitch);
      }
    }
  }

  #drawUnlitDot() {
    const pitch = this.#pitch;
    this.#backdrop.width = this.#backdrop.height = pitch;
    disc(this.#backdrop, pitch, UNLIT);
  }

  /**
   * A lit dot with its halo, three dots wide.
   * @param {string} colour Red, green and blue.
   */
  #lamp(colour) {
    const known = this.#lamps.get(colour);
    if (known) return known;
    const [lamp, pitch] = [document.createElement("canvas"), this.#pitch];
    lamp.width = lamp.height = 3 * pitch;
    const [pen, centre] = [lamp.getContext("2d"), 1.5 * pitch];
    if (pen) {
      const halo = pen.createRadialGradient(centre, centre, 0, centre, centre, centre);
      halo.addColorStop(0, `rgb(${colour} / 0.3)`);
      halo.addColorStop(1, `rgb(${colour} / 0)`);
      pen.fillStyle = halo;
      pen.fillRect(0, 0, lamp.width, lamp.height);
    }
    disc(lamp, pitch, `rgb(${colour})`);
    this.#lamps.set(colour, lamp);
    return lamp;
  }
}

/**
 * Draws one LED in the middle of a canvas.
 * @param {HTMLCanvasElement} canvas
 * @param {number} pitch
 * @param {string} colour
 */
function disc(canvas, pitch, colour) {
  const pen = canvas.getContext("2d");
  if (!pen) return;
  // A small dot is shifted onto whole pixels, or its gap would be smeared over both sides.
  const centre = canvas.width / 2 - (pitch <= 5 ? 0.5 : 0);
  pen.fillStyle = colour;
  pen.arc(centre, centre, pitch <= 5 ? pitch / 2 - 0.3 : pitch * 0.41, 0, 2 * Math.PI);
  pen.fill();
}

/**
 * @param {Screen} screen
 * @param {MatrixPanel} panel
 * @returns {Scene}
 */
function stage(screen, { columns, rows }) {
  const lines = screen.rows.map(setLine);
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
  const way = WAYS[screen.motion];
  const width = Math.max(columns, ...lines.map((line) => line.width));
  const passes = way[0] !== 0 && width > columns;
  const ends = { still: [0, 0], up: [rows, 0], down: [rows, 0], left: [columns, width], right: [width, columns] };
  const [from, beyond] = ends[screen.motion];
  const step = way[0] ? CROSSING_MS.sideways / columns : CROSSING_MS.upright / rows;
  const stay = passes ? 0 : Math.max(screen.stay_ms, LEAST_STAY_MS);
  return { dots, blink: screen.blink, way, from, to: passes ? beyond : 0, step, stay };
}

/**
 * The dots of one line of text, with all its characters on one baseline.
 * @param {Run[]} runs
 */
function setLine(runs) {
  const height = runs.length ? Math.max(...runs.map((run) => run.height)) : 7;
  /** @type {Dot[]} */
  const dots = [];
  let [left, width] = [0, 0];
  for (const run of runs) {
    const [colour, top] = [run.colour.join(" "), height - run.height];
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
