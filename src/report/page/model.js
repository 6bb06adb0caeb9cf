// The states and steps that the page was written with, and what follows from them.
// Invariant: state 0 is the start, and every other state is reached from it.

/* exported data, outgoing, incoming, pathBetween, kindOf, fateOf, prospectOf, stepName, KINDS, stateText, counted */

/**
 * @typedef {"returns" | "misses" | "stuck" | "loop" | "cut"} Kind
 * @typedef {{text: string, note: string}} Atom
 * @typedef {{kind: Kind, title: string, caption: string, lines: [string, string][], failed: Origin[]}} Remark
 * @typedef {object} State
 * @property {number[]} ordered Atoms, left to right.
 * @property {number[]} unordered
 * @property {[number, number, number]} omitted Before and after `ordered`, and from `unordered`.
 * @property {Remark[]} remarks
 * @property {string | null} program The state read back as one term.
 * @typedef {object} Step
 * @property {number} from
 * @property {number} to
 * @property {number | null} rule With none, it stands for a stretch that is left out.
 * @property {number} length
 * @property {boolean} loops
 * @property {{position: number, ordered: number, unordered: number[]} | null} consumed
 * @typedef {{name: string, place: string, before: string, premise: string, after: string}} Origin
 * @typedef {{name: string, text: string, origins: Origin[]}} Rule
 * @typedef {{lane: number, steps: number, deeds: string[], output: string}} Turn
 * @typedef {{lanes: string[], turns: Turn[], omitted: number, endings: string[]}} Schedule
 * @typedef {object} Data
 * @property {string} query
 * @property {string} status
 * @property {string} verdict
 * @property {string} summary
 * @property {string[]} notes
 * @property {boolean} has_goal
 * @property {Atom[]} atoms
 * @property {State[]} states
 * @property {Step[]} steps
 * @property {Rule[]} rules
 * @property {Schedule | null} schedule
 */

/** @type {Data} */
const data = JSON.parse(document.getElementById("data")?.textContent ?? "");

const MOST_LINES = 5;

/** @type {Record<Kind, string>} */
const KINDS = { returns: "returns", misses: "misses the goal", stuck: "goes wrong", loop: "loops", cut: "not explored" };

/** @type {Step[][]} */
const outgoing = data.states.map(() => []);
/** @type {Step[][]} */
const incoming = data.states.map(() => []);
for (const step of data.steps) {
  outgoing[step.from].push(step);
  incoming[step.to].push(step);
}

/**
 * A shortest trace from one state to another, if there is one.
 * @param {number} from
 * @param {number} to
 */
function pathBetween(from, to) {
  /** @type {Map<number, Step | undefined>} */
  const arrival = new Map([[from, undefined]]);
  for (const state of arrival.keys()) {
    for (const step of outgoing[state]) if (!arrival.has(step.to)) arrival.set(step.to, step);
  }
  const path = [];
  for (let step = arrival.get(to); step; step = arrival.get(step.from)) path.push(step);
  return arrival.has(to) ? path.reverse() : undefined;
}

/** @param {Step} step */
function stepName(step) {
  return step.rule === null ? `⋯ ${counted(step.length, "step")}` : data.rules[step.rule].name;
}

/**
 * @param {number} state
 * @returns {Kind | ""}
 */
function kindOf(state) {
  const isOnLoop = incoming[state].some((step) => step.loops);
  return data.states[state].remarks[0]?.kind ?? (isOnLoop ? "loop" : "");
}

/** The kinds of ending that can be reached from each state. @type {Set<Kind>[]} */
const fates = data.states.map(() => new Set());
data.states.forEach(({ remarks }, ending) => {
  for (const kind of [kindOf(ending), ...remarks.map((remark) => remark.kind)]) {
    const pending = [ending];
    for (let state = pending.pop(); kind && state !== undefined; state = pending.pop()) {
      if (fates[state].has(kind)) continue;
      fates[state].add(kind);
      for (const step of incoming[state]) pending.push(step.from);
    }
  }
});

/**
 * Whether some trace that takes a step reaches the goal, in words and as a tone.
 * @param {Step} step
 * @returns {{words: string, tone: Kind | ""}}
 */
function prospectOf(step) {
  const [kinds, aim] = [fates[step.to], data.has_goal ? "reach the goal" : "end"];
  if (kinds.has("returns")) return { words: `can ${aim}`, tone: "returns" };
  if (kinds.has("cut")) return { words: `not known to ${aim}`, tone: "cut" };
  const fate = fateOf(step);
  return { words: `cannot ${aim}${fate && fate !== "misses" ? `: ${KINDS[fate]}` : ""}`, tone: fate };
}

/**
 * A loop if the step lies on one; otherwise how the traces that take it end, if all end alike.
 * @param {Step} step
 * @returns {Kind | ""}
 */
function fateOf(step) {
  const kinds = [...fates[step.to]];
  if (step.loops) return "loop";
  return kinds.length === 1 && kinds[0] !== "cut" ? kinds[0] : "";
}

/**
 * A state in a few lines: its ordered atoms, and then the others.
 * @param {number} index
 * @param {number} columns Atoms share a line up to this width; in a narrow box, only if they must.
 * @param {number} longest A line is cut at this width.
 */
function stateText(index, columns, longest) {
  const { ordered, unordered, omitted } = data.states[index];
  const mayShare = columns > longest / 2 || ordered.length + unordered.length > MOST_LINES;
  const lines = omitted[0] > 0 ? ["…"] : [];
  for (const atoms of [ordered, unordered]) {
    atoms.forEach((atom, position) => {
      const text = data.atoms[atom].text.slice(0, 4 * longest).replace(/\s+/g, " ");
      const joined = `${lines.at(-1)} • ${text}`;
      if (position > 0 && mayShare && joined.length <= columns) lines[lines.length - 1] = joined;
      else lines.push(text);
    });
  }
  const isCut = lines.length > MOST_LINES || omitted[1] + omitted[2] > 0;
  const shown = isCut ? [...lines.slice(0, MOST_LINES - 1), "⋮"] : lines;
  const cut = (/** @type {string[]} */ letters) =>
    letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : letters.join("");
  return shown.length > 0 ? shown.map((line) => cut([...line])) : ["one"];
}

/**
 * @param {number} count
 * @param {string} noun
 */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
