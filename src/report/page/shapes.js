// Boxes and links as SVG elements. The user's names only ever become text nodes.

/* global LINE_HEIGHT */
/* exported svg, boxElement, routeOf, linkElement, overview, outline */

/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {object} Route
 * @property {string} line
 * @property {string} tip
 * @property {Point[]} points Along the line, in order.
 * @property {Point[]} spots Where on the line a label may go, the best first.
 */

/** How far along a stretch of a link its label is tried. */
const LABEL_SPOTS = [0.5, 0.38, 0.62, 0.26, 0.74, 0.14, 0.86];

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * The outline of a box around the origin. Each kind has its own, so colour is never needed.
 * @param {string} kind
 * @param {number} width
 * @param {number} height
 */
function outline(kind, width, height) {
  const [x, y, cut] = [width / 2, height / 2, Math.min(9, height / 3.5)];
  /** @type {(x: number, y: number, r: number) => string} */
  const rounded = (x, y, r) => {
    const arc = `A${r} ${r} 0 0 1`;
    return `M${r - x} ${-y}H${x - r}${arc} ${x} ${r - y}V${y - r}${arc} ${x - r} ${y}H${r - x}${arc} ${-x} ${y - r}V${r - y}${arc} ${r - x} ${-y}Z`;
  };
  switch (kind) {
    case "returns":
    case "misses":
      return rounded(x, y, 4) + rounded(x - 3.5, y - 3.5, 1.5);
    case "stuck":
      return `M${cut - x} ${-y}H${x - cut}L${x} ${cut - y}V${y - cut}L${x - cut} ${y}H${cut - x}L${-x} ${y - cut}V${cut - y}Z`;
    case "loop":
      return rounded(x, y, Math.min(y, 22));
    default:
      return rounded(x, y, 4);
  }
}

/**
 * @param {Box} box
 * @param {boolean} isSelected
 */
function boxElement(box, isSelected) {
  const top = (-(box.lines.length - 1) * LINE_HEIGHT) / 2;
  const attributes = {
    class: `node ${box.kind} ${isSelected ? "selected" : ""}`,
    transform: `translate(${box.x} ${box.y})`,
    "data-state": box.states[0],
    tabindex: 0,
    role: "button",
    "aria-label": [...box.lines, ...box.caption].join(" "),
    "aria-current": String(isSelected),
  };
  const halo = outline(["returns", "misses"].includes(box.kind) ? "" : box.kind, box.width + 9, box.height + 9);
  return svg(
    "g",
    attributes,
    svg("path", { class: "halo", d: halo }),
    svg("path", { class: "shape", d: outline(box.kind, box.width, box.height) }),
    ...box.lines.map((line, row) => svg("text", { y: top + row * LINE_HEIGHT }, line)),
    ...box.caption.map((line, row) =>
      svg("text", { class: "caption", y: box.height / 2 + (row + 1) * LINE_HEIGHT }, line),
    ),
  );
}

/**
 * Where a link that closes a cycle passes the boxes beside it.
 * @param {Link} link
 * @param {Box[]} boxes
 */
function backLane({ from, to }, boxes) {
  const isInTheWay = (/** @type {Box} */ box) => from.y > to.y && box.y >= to.y && box.y <= from.y;
  const edges = [from, to, ...boxes.filter(isInTheWay)].map((box) => box.x + box.width / 2);
  return Math.max(...edges) + Math.min(24 + (from.y - to.y) / 20, 60);
}

/**
 * @param {Link} link
 * @param {number} lane
 */
function sideRoute({ from, to }, lane) {
  const spread = from.y === to.y ? 9 : 0;
  const [x0, y0] = [from.x + from.width / 2, from.y + spread];
  const [x1, y1] = [to.x + to.width / 2 + 5, to.y - spread];
  const r = Math.min(16, (y0 - y1) / 2);
  const spots = LABEL_SPOTS.map((part) => ({ x: lane, y: y0 + (y1 - y0) * part }));
  return {
    line: `M${x0} ${y0}H${lane - r}Q${lane} ${y0} ${lane} ${y0 - r}V${y1 + r}Q${lane} ${y1} ${lane - r} ${y1}H${x1 + 6}`,
    tip: `M${x1} ${y1}l9 -4.5v9z`,
    points: spots,
    spots,
  };
}

/** @param {Link} link */
function layeredRoute({ from, to, bends, isBack }) {
  const [upper, lower] = isBack ? [to, from] : [from, to];
  // An upward link keeps to the right, clear of one that goes down between the same boxes.
  /** @type {(box: Box, toward: number) => number} */
  const port = (box, toward) => {
    const reach = Math.max(box.width / 2 - 26, 0);
    return box.x + Math.max(-reach, Math.min(reach, (toward - box.x) / 4)) + (isBack ? 14 : 0);
  };
  const captionHeight = upper.caption.length > 0 ? (upper.caption.length + 0.5) * LINE_HEIGHT : 0;
  const top = { x: port(upper, (bends[0] ?? lower).x), y: upper.y + upper.height / 2 + captionHeight + (isBack ? 12 : 0) };
  const bottom = { x: port(lower, (bends.at(-1) ?? upper).x), y: lower.y - lower.height / 2 - (isBack ? 0 : 12) };
  const points = [top, ...bends.flatMap(({ x, y, height }) => [{ x, y: y - height / 2 }, { x, y: y + height / 2 }]), bottom];
  if (isBack) points.reverse();
  const curves = points.slice(1).map(({ x, y }, position) => {
    const middle = (points[position].y + y) / 2;
    return `C${points[position].x} ${middle} ${x} ${middle} ${x} ${y}`;
  });
  /** @type {(part: number, a: Point, b: Point) => Point} */
  const along = (t, a, b) => ({
    x: a.x + (b.x - a.x) * t * t * (3 - 2 * t),
    y: a.y + (b.y - a.y) * t * (1.5 * (1 - t) + t * t),
  });
  /** @type {(parts: number[]) => Point[]} */
  const sampled = (parts) => points.slice(1, 8).flatMap((b, at) => parts.map((t) => along(t, points[at], b)));
  const start = points[0];
  return {
    line: `M${start.x} ${start.y}${curves.join("")}`,
    tip: isBack ? `M${top.x} ${top.y - 8}l-4.5 9h9z` : `M${bottom.x} ${bottom.y + 8}l-4.5 -9h9z`,
    points: sampled(Array.from({ length: 25 }, (_, at) => at / 24)),
    spots: sampled(LABEL_SPOTS),
  };
}

/**
 * @param {Link} link
 * @param {Box[]} near The boxes that it should keep clear of.
 * @returns {Route}
 */
function routeOf(link, near) {
  return link.isAside ? sideRoute(link, backLane(link, near)) : layeredRoute(link);
}

/**
 * @param {Link} link
 * @param {Route} route
 * @param {string} emphasis
 */
function linkElement(link, route, emphasis) {
  return svg(
    "g",
    { class: `edge ${link.kind} ${emphasis}` },
    svg("path", { class: "line", d: route.line }),
    svg("path", { class: "tip", d: route.tip }),
    svg("title", {}, link.label),
  );
}

/**
 * Too many boxes to read, as a few paths.
 * @param {Box[]} boxes
 * @param {Link[]} links
 * @param {Box} selected
 */
function overview(boxes, links, selected) {
  /** @type {(box: Box) => string} */
  const block = ({ x, y, width, height }) =>
    `M${Math.round(x - width / 2)} ${Math.round(y - height / 2)}h${Math.round(width)}v${height}h${-Math.round(width)}z`;
  const lines = links.map(({ from, to }) => `M${from.x | 0} ${from.y | 0}L${to.x | 0} ${to.y | 0}`);
  const kinds = [...Map.groupBy(boxes, (box) => box.kind)];
  return [
    svg("path", { class: "far lines", d: lines.join("") }),
    ...kinds.map(([kind, alike]) => svg("path", { class: `far ${kind}`, d: alike.map(block).join("") })),
    svg("path", { class: "far here", d: block(selected) }),
  ];
}
