// Lays a drawing out in layers, after Sugiyama: every link points down, but those that close a
// cycle. It takes time nearly linear in the drawing.

/* global LINE_HEIGHT */
/* exported layOut */

/**
 * A box, or a bend of a link that passes through a layer.
 * @typedef {object} Slot
 * @property {{x: number, y: number, height: number}} point
 * @property {number} width
 * @property {number} below The room that its caption needs.
 * @property {Slot[]} up
 * @property {Slot[]} down
 */

const COLUMN_GAP = 28;
const LAYER_GAP = 42;
const CAPTION_LETTER_WIDTH = 8;
/** Beyond this many bends, long links are drawn straight. */
const MOST_BENDS = 20000;
const SWEEPS = 4;

/**
 * Marks the links that close a cycle, and gives the boxes in an order that the others follow.
 * @param {Box} start
 * @param {Map<Box, Link[]>} linksFrom
 */
function breakCycles(start, linksFrom) {
  const isOpen = new Map([[start, true]]);
  const stack = [{ box: start, next: 0 }];
  const finished = [];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const link = linksFrom.get(top.box)?.at(-1 - top.next++);
    if (!link) {
      isOpen.set(top.box, false);
      finished.push(top.box);
      stack.pop();
    } else if (isOpen.has(link.to)) {
      link.isBack = isOpen.get(link.to) === true;
    } else {
      isOpen.set(link.to, true);
      stack.push({ box: link.to, next: 0 });
    }
  }
  return finished.reverse();
}

/**
 * The layer of each box: its longest way from the start, or its shortest where long cycles would
 * stretch the drawing out of all proportion.
 * @param {Drawing} drawing
 */
function assignLayers({ links, boxOf }) {
  const linksFrom = Map.groupBy(links, (link) => link.from);
  const order = breakCycles(boxOf[0], linksFrom);
  const longest = new Map(order.map((box) => [box, 0]));
  for (const link of order.flatMap((box) => linksFrom.get(box) ?? [])) {
    const [from = 0, to = 0] = [longest.get(link.from), longest.get(link.to)];
    if (!link.isBack) longest.set(link.to, Math.max(to, from + 1));
  }
  const shortest = new Map([[boxOf[0], 0]]);
  for (const [box, layer] of shortest) {
    for (const { to } of linksFrom.get(box) ?? []) if (!shortest.has(to)) shortest.set(to, layer + 1);
  }
  /** @type {(layers: Map<Box, number>) => number} */
  const depth = (layers) => [...layers.values()].reduce((a, b) => Math.max(a, b));
  if (depth(longest) <= 2 * depth(shortest) + 2) return longest;
  for (const link of links) link.isBack = (shortest.get(link.to) ?? 0) <= (shortest.get(link.from) ?? 0);
  return shortest;
}

/**
 * @param {Drawing} drawing
 * @returns {Slot[][]}
 */
function makeLayers(drawing) {
  /** @type {Slot[][]} */
  const layers = [];
  /** @type {Map<Box, {slot: Slot, layer: number}>} */
  const placed = new Map();
  for (const [box, layer] of assignLayers(drawing)) {
    const widths = box.caption.map((line) => line.length * CAPTION_LETTER_WIDTH);
    const below = box.caption.length * LINE_HEIGHT;
    const width = Math.max(box.width, ...widths);
    const slot = { point: box, width, below, up: [], down: [] };
    (layers[layer] ??= []).push(slot);
    placed.set(box, { slot, layer });
  }
  const isSingle = layers.map((layer) => layer.length === 1);
  let bends = 0;
  for (const link of drawing.links) {
    const [from, to] = (link.isBack ? [link.to, link.from] : [link.from, link.to]).map((box) => placed.get(box));
    if (!from || !to) continue;
    link.isAside = link.isBack && (from.layer === to.layer || (isSingle[from.layer] && isSingle[to.layer]));
    if (link.isAside) continue;
    const chain = [from.slot];
    bends += to.layer - from.layer - 1;
    for (let layer = from.layer + 1; layer < to.layer && bends <= MOST_BENDS; layer++) {
      const slot = { point: { x: 0, y: 0, height: 0 }, width: 0, below: 0, up: [], down: [] };
      link.bends.push(slot.point);
      layers[layer].push(slot);
      chain.push(slot);
    }
    [...chain.slice(1), to.slot].forEach((slot, position) => {
      slot.up.push(chain[position]);
      chain[position].down.push(slot);
    });
  }
  return layers;
}

/**
 * Sorts a layer by where its neighbours are, and moves each slot as near to them as the others
 * allow: slots that would overlap are pooled, and a pool stands at the mean of their wishes.
 * @param {Slot[]} layer
 * @param {"up" | "down"} side
 */
function align(layer, side) {
  const wishes = layer.map((slot) => {
    const sum = slot[side].reduce((total, other) => total + other.point.x, 0);
    return { slot, x: slot[side].length > 0 ? sum / slot[side].length : slot.point.x, offset: 0 };
  });
  wishes.sort((a, b) => a.x - b.x);
  /** @type {{sum: number, count: number}[]} */
  const pools = [];
  let offset = 0;
  for (const wish of wishes) {
    wish.offset = offset + wish.slot.width / 2;
    offset += wish.slot.width + COLUMN_GAP;
    const pool = { sum: wish.x - wish.offset, count: 1 };
    for (let last; (last = pools.at(-1)) && last.sum / last.count > pool.sum / pool.count; ) {
      pool.sum += last.sum;
      pool.count += last.count;
      pools.pop();
    }
    pools.push(pool);
  }
  let position = 0;
  for (const { sum, count } of pools) {
    for (const wish of wishes.slice(position, position + count)) {
      wish.slot.point.x = sum / count + wish.offset;
      layer[position++] = wish.slot;
    }
  }
}

/**
 * Gives every box and bend its place.
 * @param {Drawing} drawing
 */
function layOut(drawing) {
  const layers = makeLayers(drawing);
  for (let sweep = 0; sweep <= SWEEPS; sweep++) {
    for (const layer of layers) align(layer, "up");
    if (sweep < SWEEPS) for (const layer of layers.toReversed()) align(layer, "down");
  }
  let top = 0;
  for (const [position, layer] of layers.entries()) {
    const height = layer.reduce((most, slot) => Math.max(most, slot.point.height), 0);
    const below = layer.reduce((most, slot) => Math.max(most, slot.below), 0);
    for (const slot of layer) {
      slot.point.y = top + height / 2;
      slot.point.height ||= height;
    }
    const crowd = Math.max(layer.length, layers[position + 1]?.length ?? 0);
    top += height + below + LAYER_GAP + Math.min(7 * (crowd - 1), 400);
  }
}
