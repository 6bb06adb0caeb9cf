// Turns the mouse, fingers and the wheel into clicks, pans and zooms.

/* exported followGestures */

/** A pointer that moves less than this many pixels has clicked. */
const CLICK_SLACK = 5;

/**
 * Points are in pixels from the middle of the canvas.
 * @param {SVGElement} canvas
 * @param {{click(at: Point): void, pan(x: number, y: number): void, zoom(factor: number, at: Point): void}} target
 */
function followGestures(canvas, target) {
  /** @type {(event: MouseEvent) => Point} */
  const offset = (event) => {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    return { x: event.clientX - left - width / 2, y: event.clientY - top - height / 2 };
  };
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  let travelled = 0;
  canvas.addEventListener("pointerdown", (event) => {
    travelled = pointers.size === 0 ? 0 : Infinity;
    pointers.set(event.pointerId, offset(event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [pointers.get(event.pointerId), offset(event)];
    if (!from) return;
    const other = [...pointers.values()].find((point) => point !== from);
    pointers.set(event.pointerId, to);
    travelled += Math.hypot(from.x - to.x, from.y - to.y);
    target.pan((from.x - to.x) / pointers.size, (from.y - to.y) / pointers.size);
    if (!other) return;
    const [before, after] = [from, to].map(({ x, y }) => Math.max(Math.hypot(x - other.x, y - other.y), 1));
    target.zoom(after / before, { x: (to.x + other.x) / 2, y: (to.y + other.y) / 2 });
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < CLICK_SLACK) target.click(offset(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  // A pinch on a touchpad arrives as a wheel with the control key.
  const onWheel = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    const amount = Math.max(-40, Math.min(40, event.deltaY));
    if (event.ctrlKey || event.metaKey) target.zoom(Math.exp(-amount / 150), offset(event));
    else target.pan(event.deltaX, event.deltaY);
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}
