// The part of the graph that is on screen, with pan and zoom.
// Invariant: only what is in view is in the document, so a frame costs the same in any graph.

/* global foldGraph, layOut, svg, boxElement, routeOf, linkElement, placeLabels, followGestures, overview, LINE_HEIGHT */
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
    /** The steps that led to the selected state. @type {Set<Step>} */
    this.taken = new Set();
    this.drawing = this.arrange();
    /** The point of the drawing that is in the middle of the screen. */
    this.centre = { x: 0, y: 0 };
    this.scale = 1;
    this.frame = 0;
    /** Once the reader has moved the view, it is not fitted again unasked. */
    this.wasMoved = false;
    this.isDrawing = false;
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
   * Marks a state and the steps that led to it, and brings it into view.
   * @param {number} state
   * @param {Iterable<Step>} taken
   */
  show(state, taken) {
    const previous = this.selected;
    this.selected = state;
    this.taken = new Set(taken);
    if (this.drawing.boxOf[state].kind === "fold") this.rearrange(previous);
    this.reveal(this.drawing.boxOf[state]);
  }

  /** @param {Box} box */
  reveal(box) {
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
    const focused = this.boxAt(document.activeElement);
    const elements = boxes.map((box) => boxElement(box, box === selected));
    this.isDrawing = true;
    this.scene.replaceChildren(...this.linkElements(links, boxes, selected), ...elements);
    if (focused) elements[boxes.indexOf(focused)]?.focus({ preventScroll: true });
    this.isDrawing = false;
  }

  /**
   * @param {Link[]} links
   * @param {Box[]} boxes
   * @param {Box} selected
   */
  linkElements(links, boxes, selected) {
    const isTaken = (/** @type {Link} */ link) => link.steps.some((step) => this.taken.has(step));
    const isNear = (/** @type {Link} */ link) => link.from === selected || link.to === selected || isTaken(link);
    const others = links.filter((link) => !isNear(link)).slice(0, MOST_LINKS);
    const isCrowded = others.length > MOST_CLEAR_LINKS;
    const routed = [...others, ...links.filter(isNear)].map((link) => ({ link, route: routeOf(link, boxes) }));
    // Labels are placed in an order that does not depend on the selection, so that they stay put.
    const order = new Map(links.map((link, position) => [link, position]));
    const labelled = routed.slice(isCrowded ? others.length : 0).slice(-2 * MOST_CLEAR_LINKS);
    labelled.sort((a, b) => (order.get(a.link) ?? 0) - (order.get(b.link) ?? 0));
    const emphasis = (/** @type {Link} */ link) => (isTaken(link) ? "taken" : isCrowded && !isNear(link) ? "faded" : "");
    return [
      ...routed.map(({ link, route }) => linkElement(link, route, emphasis(link))),
      ...placeLabels(labelled, boxes).map(({ link, text, x, y }) => svg("text", { class: `label ${emphasis(link)}`, x, y }, text)),
    ];
  }

  /**
   * The box that an element draws.
   * @param {EventTarget | null} element
   */
  boxAt(element) {
    const state = element instanceof SVGElement ? element.dataset.state : undefined;
    return state === undefined ? undefined : this.drawing.boxOf[Number(state)];
  }

  /** @param {Point} offset In pixels from the middle. */
  click(offset) {
    const [x, y] = [this.centre.x + offset.x / this.scale, this.centre.y + offset.y / this.scale];
    const reach = 4 / this.scale;
    const box = this.drawing.boxes.find(
      (box) => Math.abs(box.x - x) <= box.width / 2 + reach && Math.abs(box.y - y) <= box.height / 2 + reach,
    );
    if (box) this.activate(box);
  }

  /** @param {Box} box */
  activate(box) {
    if (box.kind !== "fold") return this.onChoose(box.states[0]);
    const ends = [...box.states.slice(0, OPENED_AT_ONCE), ...box.states.slice(-OPENED_AT_ONCE)];
    for (const state of ends) this.opened.add(state);
    this.rearrange(box.states[0]);
    this.draw();
  }

  listen() {
    followGestures(/** @type {SVGElement} */ (this.canvas), this);
    // These listen on the document, since an SVG element with a focus listener takes a Tab itself.
    document.addEventListener("focusin", ({ target }) => {
      const box = this.boxAt(target);
      if (box && !this.isDrawing && /** @type {Element} */ (target).matches(":focus-visible")) this.reveal(box);
    });
    document.addEventListener("keydown", (event) => {
      const box = this.boxAt(event.target);
      if (!box || !["Enter", " "].includes(event.key)) return;
      event.preventDefault();
      this.activate(box);
    });
    window.addEventListener("resize", () => {
      if (!this.wasMoved) this.fitLegibly();
      this.show(this.selected, this.taken);
    });
  }
}
