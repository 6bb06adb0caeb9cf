// Places the labels of links.
// Invariant: no label covers another label or a box. One that finds no room is left out.

/* global LINE_HEIGHT */
/* exported placeLabels */

/** @typedef {{x: number, y: number, width: number, height: number}} Area Around its centre. */

const LABEL_LETTER_WIDTH = 7.3;
const LABEL_HEIGHT = 15;
const LONGEST_LABEL = 36;

/**
 * @param {Area} a
 * @param {Area} b
 */
function overlap(a, b) {
  return Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;
}

/**
 * A box, and its caption.
 * @param {Box} box
 * @returns {Area[]}
 */
function areasOf(box) {
  const height = box.caption.length * LINE_HEIGHT;
  const width = Math.max(0, ...box.caption.map((line) => line.length * 8));
  return [box, { x: box.x, y: box.y + (box.height + height + LINE_HEIGHT) / 2, width, height }];
}

/**
 * Each link in turn takes the free place, beside its line or on it, that hides least of the others.
 * @param {{link: Link, route: Route}[]} links
 * @param {Box[]} boxes
 */
function placeLabels(links, boxes) {
  const taken = boxes.flatMap(areasOf);
  return links.flatMap(({ link, route }) => {
    const letters = [...link.label];
    const text = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : link.label;
    const width = Math.min(letters.length, LONGEST_LABEL) * LABEL_LETTER_WIDTH + 4;
    const rivals = links.filter((it) => it.link !== link).flatMap((it) => it.route.points);
    let best = { cost: Infinity, area: { x: 0, y: 0, width, height: LABEL_HEIGHT } };
    route.spots.forEach(({ x, y }, rank) => {
      for (const side of [1, -1, 0]) {
        const area = { x: x + side * (width / 2 + 6), y, width, height: LABEL_HEIGHT };
        if (rank >= best.cost || taken.some((other) => overlap(area, other))) continue;
        /** @type {(points: Point[], margin: number) => number} */
        const hidden = (points, margin) => points.filter((it) => overlap(area, { ...it, width: margin, height: margin })).length;
        const cost = rank + 8 * hidden(rivals, 8) + (side === 0 ? 2 : 3 * hidden(route.points, 0));
        if (cost < best.cost) best = { cost, area };
      }
    });
    if (best.cost === Infinity) return [];
    taken.push(best.area);
    return [{ link, text, x: best.area.x, y: best.area.y }];
  });
}
