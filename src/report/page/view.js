// The part of the graph that is on screen, with pan and zoom.
// Invariant: only what is in view is in the document, so a frame costs the same in any graph.

/* global foldGraph, layOut, boxElement, linkElement, overview, LINE_HEIGHT */
/* exported GraphView */

/** With more boxes than this in view, they are drawn without their text. */
const MOST_DETAILED = 300;
const MOST_LINKS = 700;
/** With more links than this in view, those of the chosen state stand out from the rest. */
const MOST_CLEAR_LINKS = 60;
/** How many states a click on a fold opens at each of its ends. */
const OPENED_AT_ONCE = 20;
const SMALLEST_LEGIBLE = 0.6;
const PADDING = 56;

class GraphView {
  /**
   * @param {Element} canvas
   * @param {Element} scene
   * @param {(state: number) => void} onChoose
   */
  constructor(canvas, scene, onChoose) {
    this.canvas = canvas;
    this.scene = scene;
    this.onChoose = onChoose;
    /** @type {Set<number>} */
    this.opened = new Set();
    this.selected = 0;
    /** @type {Step | undefined} */
    this.taken = undefined;
    this.drawing = this.arrange();
    /** The point of the drawing that is in the middle of the screen. */
    this.centre = { x: 0, y: 0 };
    this.scale = 1;
    this.frame = 0;
    /** Once the reader has moved the view, it is not fitted again unasked. */
    this.wasMoved = false;
    this.listen();
  }

  arrange() {
    const drawing = foldGraph(this.selected, this.opened);
    layOut(drawing);
    return drawing;
  }

  /**
   * Folds anew, and keeps a state where it is on the screen.
   * @param {number} anchor
   */
  rearrange(anchor) {
    const before = this.drawing.boxOf[anchor];
    this.drawing = this.arrange();
    const after = this.drawing.boxOf[anchor];
    this.centre = { x: this.centre.x + after.x - before.x, y: this.centre.y + after.y - before.y };
  }

  /**
   * Marks a state and the step that led to it, and brings it into view.
   * @param {number} state
   * @param {Step | undefined} taken
   */
  show(state, taken) {
    const previous = this.selected;
    this.selected = state;
    this.taken = taken;
    if (this.drawing.boxOf[state].kind === "fold") this.rearrange(previous);
    const box = this.drawing.boxOf[state];
    const { width, height } = this.extent();
    /** @type {(centre: number, wanted: number, slack: number) => number} */
    const follow = (centre, wanted, slack) =>
      Math.max(wanted - Math.max(slack, 0), Math.min(wanted + Math.max(slack, 0), centre));
    const captionHeight = box.caption.length * LINE_HEIGHT;
    this.centre = {
      x: follow(this.centre.x, box.x, (width - box.width) / 2 - 12),
      y: follow(this.centre.y, box.y + captionHeight / 2, (height - box.height - captionHeight) / 2 - PADDING / 2),
    };
    this.draw();
  }

  /** The size of the screen, in the units of the drawing. */
  extent() {
    return { width: this.canvas.clientWidth / this.scale, height: this.canvas.clientHeight / this.scale };
  }

  /**
   * Shows the whole graph, or its top if that would take a scale under `smallest`.
   * @param {number} smallest
   */
  fit(smallest = 0) {
    const { boxes, links } = this.drawing;
    const lane = links.some((link) => link.isAside) ? 2 * PADDING : 0;
    let [left, right, bottom] = [Infinity, -Infinity, 0];
    for (const box of boxes) {
      left = Math.min(left, box.x - box.width / 2);
      right = Math.max(right, box.x + box.width / 2 + lane);
      bottom = Math.max(bottom, box.y + box.height / 2 + box.caption.length * LINE_HEIGHT);
    }
    const across = this.canvas.clientWidth / (right - left + PADDING);
    const whole = Math.min(across, this.canvas.clientHeight / (bottom + 1.5 * PADDING), 1.4);
    this.scale = whole >= smallest ? whole : Math.max(smallest, Math.min(across, 0.95));
    this.centre = {
      x: across >= this.scale ? (left + right) / 2 : boxes[0].x,
      y: whole >= smallest ? bottom / 2 : this.extent().height / 2 - boxes[0].height / 2 - PADDING / 2,
    };
    this.draw();
  }

  fitLegibly() {
    this.fit(SMALLEST_LEGIBLE);
  }

  /**
   * @param {number} factor
   * @param {{x: number, y: number}} fixed The point that stays, in pixels from the middle.
   */
  zoom(factor, fixed = { x: 0, y: 0 }) {
    const scale = Math.max(0.0005, Math.min(4, this.scale * factor));
    const shift = 1 / this.scale - 1 / scale;
    this.centre = { x: this.centre.x + fixed.x * shift, y: this.centre.y + fixed.y * shift };
    this.scale = scale;
    this.drawMoved();
  }

  /**
   * @param {number} x In pixels.
   * @param {number} y
   */
  pan(x, y) {
    this.centre = { x: this.centre.x + x / this.scale, y: this.centre.y + y / this.scale };
    this.drawMoved();
  }

  drawMoved() {
    this.wasMoved = true;
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { width, height } = this.extent();
    const { x, y } = this.centre;
    this.scene.setAttribute("transform", `scale(${this.scale}) translate(${width / 2 - x} ${height / 2 - y})`);
    /** @type {(a: Box, b: Box) => boolean} */
    const spansView = (a, b) =>
      Math.min(a.x, b.x) - a.width < x + width / 2 &&
      Math.max(a.x, b.x) + a.width > x - width / 2 &&
      Math.min(a.y, b.y) - 2 * PADDING < y + height / 2 &&
      Math.max(a.y, b.y) + 2 * PADDING > y - height / 2;
    const boxes = this.drawing.boxes.filter((box) => spansView(box, box));
    const selected = this.drawing.boxOf[this.selected];
    const isDetailed = boxes.length <= MOST_DETAILED;
    let links = this.drawing.links.filter(({ from, to }) => spansView(from, to));
    if (links.length > MOST_LINKS) {
      const shown = new Set(boxes);
      links = links.filter(({ from, to }) => shown.has(from) || shown.has(to));
    }
    if (!isDetailed) {
      const stride = Math.ceil(links.length / (4 * MOST_LINKS));
      const sample = links.filter((_, position) => position % stride === 0);
      this.scene.replaceChildren(...overview(boxes, sample, selected));
      return;
    }
    const isNear = (/** @type {Link} */ link) => link.from === selected || link.to === selected;
    const others = links.filter((link) => !isNear(link)).slice(0, MOST_LINKS);
    this.scene.replaceChildren(
      ...others.map((link) => linkElement(link, boxes, others.length > MOST_CLEAR_LINKS ? "faded" : "")),
      ...links.filter(isNear).map((link) => {
        return linkElement(link, boxes, link.steps.some((step) => step === this.taken) ? "taken" : "");
      }),
      ...boxes.map((box) => boxElement(box, box === selected)),
    );
  }

  /**
   * Where a pointer is, in pixels from the middle.
   * @param {MouseEvent} event
   */
  offset(event) {
    const { left, top, width, height } = this.canvas.getBoundingClientRect();
    return { x: event.clientX - left - width / 2, y: event.clientY - top - height / 2 };
  }

  /** @param {MouseEvent} event */
  click(event) {
    const offset = this.offset(event);
    const [x, y] = [this.centre.x + offset.x / this.scale, this.centre.y + offset.y / this.scale];
    const reach = 4 / this.scale;
    const box = this.drawing.boxes.find(
      (box) => Math.abs(box.x - x) <= box.width / 2 + reach && Math.abs(box.y - y) <= box.height / 2 + reach,
    );
    if (box?.kind === "fold") {
      const ends = [...box.states.slice(0, OPENED_AT_ONCE), ...box.states.slice(-OPENED_AT_ONCE)];
      for (const state of ends) this.opened.add(state);
      this.rearrange(box.states[0]);
      this.draw();
    } else if (box) {
      this.onChoose(box.states[0]);
    }
  }

  listen() {
    const canvas = /** @type {SVGElement} */ (this.canvas);
    /** @type {{x: number, y: number, travelled: number} | undefined} */
    let drag;
    canvas.addEventListener("pointerdown", (event) => {
      drag = { x: event.clientX, y: event.clientY, travelled: 0 };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!drag) return;
      const [x, y] = [drag.x - event.clientX, drag.y - event.clientY];
      drag = { x: event.clientX, y: event.clientY, travelled: drag.travelled + Math.hypot(x, y) };
      this.pan(x, y);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (drag && drag.travelled < 5) this.click(event);
      drag = undefined;
    });
    canvas.addEventListener("pointercancel", () => (drag = undefined));
    // A pinch on a touchpad arrives as a wheel with the control key.
    const onWheel = (/** @type {WheelEvent} */ event) => {
      event.preventDefault();
      const amount = Math.max(-40, Math.min(40, event.deltaY));
      if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(-amount / 150), this.offset(event));
      else this.pan(event.deltaX, event.deltaY);
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
    window.addEventListener("resize", () => {
      if (!this.wasMoved) this.fitLegibly();
      this.show(this.selected, this.taken);
    });
  }
}
