// <sign-face data-face="…">: a sign's displays, drawn as LEDs.

import { Matrix } from "./matrix.js";
import { drawSegments } from "./segments.js";

/**
 * @typedef {import("./matrix.js").MatrixPanel | import("./segments.js").SegmentPanel} Panel
 * @typedef {{brightness: number, panels: Panel[]}} Face
 */

class SignFace extends HTMLElement {
  static observedAttributes = ["data-face"];

  /** The matrix of each panel, by its index. It outlives a change of content, so that a scroll goes on. */
  #matrices = /** @type {Matrix[]} */ ([]);
  #width = 0;
  #frame = 0;
  #resizes = new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width === this.#width) return;
    this.#width = contentRect.width;
    // Drawing changes the height, which an observer of the size must not do itself.
    requestAnimationFrame(() => this.#draw());
  });

  connectedCallback() {
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    cancelAnimationFrame(this.#frame);
  }

  attributeChangedCallback() {
    this.#draw();
  }

  #draw() {
    if (!this.#width || !this.isConnected) return;
    /** @type {Face} */
    const { brightness, panels } = JSON.parse(this.dataset.face ?? "");
    // The eye sees a tenth of the light as about half as bright.
    const glow = (brightness / 100) ** 0.4;
    while (this.children.length > panels.length) this.lastChild?.remove();
    while (this.children.length < panels.length) this.append(document.createElement("canvas"));
    const before = this.#matrices;
    this.#matrices = [];
    this.querySelectorAll("canvas").forEach((canvas, index) => {
      const panel = panels[index];
      if (panel.kind !== "matrix") return drawSegments(canvas, panel, this.#width, glow);
      this.#matrices[index] = before[index] ?? new Matrix(canvas);
      this.#matrices[index].show(panel, this.#width, glow);
    });
    this.#animate();
  }

  #animate() {
    cancelAnimationFrame(this.#frame);
    const moves = this.#matrices.map((matrix) => matrix.paint(performance.now()));
    if (moves.includes(true)) this.#frame = requestAnimationFrame(() => this.#animate());
  }
}

customElements.define("sign-face", SignFace);
