// The boxes and links to draw: the graph of states, with long straight runs folded.

/* global data, outgoing, incoming, kindOf, fateOf, stateText, stepName, counted */
/* exported foldGraph, LINE_HEIGHT, LETTER_WIDTH */

/**
 * @typedef {object} Box
 * @property {number[]} states One state, or those of a folded run.
 * @property {string[]} lines
 * @property {string[]} caption
 * @property {Kind | "fold" | ""} kind
 * @property {number} width
 * @property {number} height
 * @property {number} x Of its centre.
 * @property {number} y
 * @typedef {object} Link
 * @property {Box} from
 * @property {Box} to
 * @property {Step[]} steps
 * @property {string} label
 * @property {Kind | ""} kind
 * @property {boolean} isBack It closes a cycle, so it is drawn upward.
 * @property {boolean} isAside It is drawn beside the boxes, and not through the layers.
 * @property {{x: number, y: number, height: number}[]} bends From the top down.
 * @typedef {{boxes: Box[], links: Link[], boxOf: Box[]}} Drawing
 */

const LINE_HEIGHT = 18;
const LETTER_WIDTH = 7.85;
const SHORTEST_FOLD = 5;
/** How many states stay open at each end of a run, and on each side of the chosen one. */
const MARGIN = 2;
/** A graph this small is not folded. */
const SMALL_GRAPH = 14;
const MOST_CAPTIONS = 30;
/** In letters. Boxes are narrow where they must stand side by side. */
const WIDTHS = outgoing.some((steps) => steps.length > 1)
  ? { shared: 22, longest: 44, caption: 30 }
  : { shared: 64, longest: 68, caption: 60 };

/** @param {number} state */
function isPassage(state) {
  const isStraight = [incoming[state], outgoing[state]].every((steps) => steps.length === 1 && steps[0].rule !== null);
  return state !== 0 && isStraight && data.states[state].remarks.length === 0;
}

/**
 * The runs of states to fold.
 * @param {number} selected
 * @param {Set<number>} opened
 */
function foldedRuns(selected, opened) {
  /** @type {number[][]} */
  const runs = [];
  for (const step of data.states.length > SMALL_GRAPH ? data.steps : []) {
    if (isPassage(step.from) || !isPassage(step.to)) continue;
    const chain = [];
    for (let state = step.to; isPassage(state); state = outgoing[state][0].to) chain.push(state);
    const focus = chain.indexOf(selected);
    runs.push([]);
    chain.forEach((state, position) => {
      const isAtAnEnd = position < MARGIN - 1 || position > chain.length - MARGIN;
      const isNear = focus >= 0 && Math.abs(position - focus) <= MARGIN;
      if (isAtAnEnd || isNear || opened.has(state)) runs.push([]);
      else runs[runs.length - 1].push(state);
    });
  }
  return runs.filter((run) => run.length >= SHORTEST_FOLD);
}

/**
 * @param {string} text
 * @param {number} columns
 */
function wrapCaption(text, columns) {
  const lines = text.match(new RegExp(`\\S.{0,${columns}}(?=\\s|$)|\\S{1,${columns}}`, "gu")) ?? [];
  return lines.length > 3 ? [...lines.slice(0, 2), `${lines[2]} …`] : [...lines];
}

/**
 * @param {number[]} states
 * @param {boolean} hasCaption
 * @returns {Box}
 */
function makeBox(states, hasCaption) {
  const isFold = states.length > 1;
  const lines = isFold ? [`${counted(states.length, "state")} ⋯`] : stateText(states[0], WIDTHS.shared, WIDTHS.longest);
  const remark = isFold || !hasCaption ? undefined : data.states[states[0]].remarks[0];
  return {
    states,
    lines,
    caption: wrapCaption(remark?.caption ?? "", WIDTHS.caption),
    kind: isFold ? "fold" : kindOf(states[0]),
    width: Math.max(...lines.map((line) => [...line].length)) * LETTER_WIDTH + 36,
    height: lines.length * LINE_HEIGHT + 14,
    x: 0,
    y: 0,
  };
}

/**
 * @param {number} selected A state that is not to be folded.
 * @param {Set<number>} opened Others that are not.
 * @returns {Drawing}
 */
function foldGraph(selected, opened) {
  /** @type {Box[]} */
  const boxOf = new Array(data.states.length);
  for (const run of foldedRuns(selected, opened)) {
    const box = makeBox(run, false);
    for (const state of run) boxOf[state] = box;
  }
  let captions = 0;
  data.states.forEach(({ remarks }, state) => {
    const hasCaption = Boolean(remarks[0]?.caption) && captions++ < MOST_CAPTIONS;
    boxOf[state] ??= makeBox([state], hasCaption);
  });

  /** @type {Map<string, Link>} */
  const links = new Map();
  for (const step of data.steps) {
    const [from, to] = [boxOf[step.from], boxOf[step.to]];
    if (from === to && from.kind === "fold") continue;
    const [key, name] = [`${step.from} ${step.to}`, stepName(step)];
    const twin = links.get(key);
    if (twin) {
      twin.steps.push(step);
      twin.label += `, ${name}`;
    } else {
      const kind = fateOf(step);
      const route = { isBack: false, isAside: false, bends: [] };
      links.set(key, { from, to, steps: [step], label: name, kind, ...route });
    }
  }
  return { boxes: [...new Set(boxOf)], links: [...links.values()], boxOf };
}
