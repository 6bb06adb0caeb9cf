// The chosen state: its atoms, what changed, the rule that fired, and where it can go.

/* global data, outgoing, prospectOf, stepName, counted */
/* exported html, describeState */

/** A longer term is folded until it is asked for. */
const LONGEST_TERM = 220;
/** How many atoms stay open on each side of those that changed. */
const ATOMS_NEAR = 6;
const SOURCE_COLUMNS = 56;
/** Further choices are made when they are asked for. */
const FIRST_CHOICES = 200;

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
function html(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** @param {string} text */
function foldedTerm(text) {
  if (text.length <= LONGEST_TERM) return html("span", "", text);
  const more = html("button", "", "show all");
  const term = html("span", "", `${[...text].slice(0, LONGEST_TERM - 40).join("")}…`, more);
  more.addEventListener("click", () => term.replaceChildren(text));
  return term;
}

/**
 * @param {number} atom
 * @param {string} change
 */
function atomItem(atom, change) {
  const { text, note } = data.atoms[atom];
  return html("li", `atom ${change}`, foldedTerm(text), note && !change.includes("gone") ? html("small", "", note) : "");
}

/** @param {HTMLElement[]} items */
function foldedItems(items) {
  if (items.length < 3) return items;
  const more = html("button", "", "show");
  const fold = html("li", "atom omitted", counted(items.length, "unchanged atom"), more);
  more.addEventListener("click", () => fold.replaceWith(...items));
  return [fold];
}

/** @param {number} count */
function omittedItem(count) {
  return count > 0 ? html("li", "atom omitted", `${counted(count, "more atom")}, left out of this page`) : "";
}

/**
 * The stretch of the ordered context that a step replaced, and what it put there.
 * @param {State} before
 * @param {State} after
 * @param {Step["consumed"]} consumed If it is not known, the states are compared.
 */
function orderedChange(before, after, consumed) {
  // Only part of a long context is on the page, so atoms are compared by their true positions.
  /** @type {(state: State) => number} */
  const length = ({ ordered, omitted }) => omitted[0] + ordered.length + omitted[1];
  const growth = length(after) - length(before);
  if (consumed) {
    /** @type {(state: State, count: number) => [number, number]} */
    const stretch = ({ omitted }, count) => {
      const first = consumed.position - omitted[0];
      return [Math.max(first, 0), Math.max(first + count, 0)];
    };
    const [start, end] = stretch(after, consumed.ordered + growth);
    return { start, end, gone: before.ordered.slice(...stretch(before, consumed.ordered)) };
  }
  /** @type {(position: number, shift: number) => boolean} */
  const isKept = (position, shift) => {
    const old = position + after.omitted[0] - shift;
    const isOffPage = before.ordered[old - before.omitted[0]] === undefined && old >= 0 && old < length(before);
    return isOffPage || before.ordered[old - before.omitted[0]] === after.ordered[position];
  };
  let [start, end] = [0, after.ordered.length];
  while (end > Math.max(growth, 0) && isKept(end - 1, growth)) end--;
  while (start < end - Math.max(growth, 0) && isKept(start, 0)) start++;
  const shift = after.omitted[0] - before.omitted[0];
  return { start, end, gone: before.ordered.slice(Math.max(start + shift, 0), Math.max(end + shift - growth, 0)) };
}

/**
 * The atoms of `atoms` that are not in `others`, as multisets.
 * @param {number[]} atoms
 * @param {number[]} others
 */
function surplus(atoms, others) {
  const left = [...others];
  return atoms.map((atom) => !left.includes(atom) || left.splice(left.indexOf(atom), 1).length === 0);
}

/**
 * What a step took, and where its atoms stand in the state after it.
 * @param {Step | undefined} step
 */
function changeOf(step) {
  if (!step || step.rule === null) return { start: 0, end: 0, isNew: [], consumed: [] };
  const [before, after] = [data.states[step.from], data.states[step.to]];
  const { start, end, gone } = orderedChange(before, after, step.consumed);
  const isGone = surplus(before.unordered, after.unordered);
  const taken = step.consumed?.unordered ?? before.unordered.filter((_, at) => isGone[at]);
  const isKept = surplus(before.unordered, taken);
  const isNew = surplus(after.unordered, before.unordered.filter((_, at) => isKept[at]));
  return { start, end, isNew, consumed: [...gone, ...taken] };
}

/**
 * @param {State} state
 * @param {Step | undefined} taken
 */
function contextSections(state, taken) {
  const { start, end, isNew, consumed } = changeOf(taken);
  const items = state.ordered.map((atom, at) => atomItem(atom, at >= start && at < end ? "new" : ""));
  const [first, last] = [Math.max(start - ATOMS_NEAR, 0), end + ATOMS_NEAR];
  const ordered = [...foldedItems(items.slice(0, first)), ...items.slice(first, last), ...foldedItems(items.slice(last))];
  const unordered = state.unordered.map((atom, at) => atomItem(atom, isNew[at] ? "new" : ""));
  /** @type {(title: string, items: (Node | string)[]) => Node[]} */
  const section = (title, items) =>
    items.some(Boolean) ? [html("h3", "", title), html("ol", "atoms", ...items)] : [];
  return [
    ...section("Ordered context", [omittedItem(state.omitted[0]), ...ordered, omittedItem(state.omitted[1])]),
    ...section("Unordered context", [...unordered, omittedItem(state.omitted[2])]),
    ...section("Consumed by the last step", consumed.map((atom) => atomItem(atom, "gone"))),
  ];
}

/** @param {Remark} remark */
function remarkSection({ kind, title, lines, failed }) {
  const rows = lines.flatMap(([label, text]) => [html("dt", "", label), html("dd", "", text)]);
  return html("section", `ending ${kind}`, html("h3", "", title), html("dl", "", ...rows), ...failed.map(sourceText));
}

/**
 * A source rule with its premise marked. One that is too long for a line breaks at its arrows.
 * @param {Origin} origin
 */
function sourceText({ before, premise, after }) {
  const whole = before + premise + after;
  const isLong = whole.length > SOURCE_COLUMNS && !whole.includes("\n");
  const broken = (/** @type {string} */ text) => (isLong ? text.replace(/ (<-|←) | (>->|-o) (?![^(]*\))/g, "\n  $1$2 ") : text);
  return html("pre", "source", broken(before), premise ? html("mark", "", premise) : "", broken(after));
}

/**
 * @param {Rule} rule
 * @param {Origin[]} failed Where a premise has failed, it is the only one that is marked.
 */
function ruleSections({ name, text, origins }, failed) {
  const fired = html("h3", "", "Rule that fired: ", html("code", "fired", name));
  if (!text) {
    fired.append(` (${origins[0].place})`);
    return [fired, sourceText(origins[0])];
  }
  /** @type {(origin: Origin) => Origin} */
  const unmarked = (it) => ({ ...it, before: it.before + it.premise, premise: "" });
  const others = origins.filter((it) => !failed.some(({ name, place }) => name === it.name && place === it.place));
  const sources = (failed.length > 0 ? others.map(unmarked) : origins).flatMap((origin) => [
    html("h3", "", "From the source rule ", html("code", "", origin.name), ` (${origin.place})`),
    sourceText(origin),
  ]);
  return [fired, html("pre", "", text), ...sources];
}

/**
 * The atoms that a step adds.
 * @param {Step} step
 */
function effect(step) {
  const [after, { start, end, isNew }] = [data.states[step.to], changeOf(step)];
  const atoms = [...after.ordered.slice(start, end), ...after.unordered.filter((_, at) => isNew[at])];
  return atoms.map((atom) => data.atoms[atom].text.slice(0, LONGEST_TERM)).join(" • ");
}

/**
 * @param {Step[]} steps
 * @param {(step: Step) => void} onStep
 */
function choiceSections(steps, onStep) {
  /** @type {(step: Step, position: number) => HTMLElement} */
  const choice = (step, position) => {
    const [{ words, tone }, label] = [prospectOf(step), `${position + 1}  ${stepName(step)}`];
    const button = html("button", `choice ${tone}`, label, html("span", "", words), html("small", "", effect(step)));
    button.addEventListener("click", () => onStep(step));
    return button;
  };
  const buttons = steps.slice(0, FIRST_CHOICES).map(choice);
  if (steps.length > FIRST_CHOICES) {
    const more = html("button", "more", `show the other ${counted(steps.length - FIRST_CHOICES, "step")}`);
    more.addEventListener("click", () => more.replaceWith(...steps.map(choice).slice(FIRST_CHOICES)));
    buttons.push(more);
  }
  return steps.length > 1 ? [html("h3", "", `${steps.length} steps can follow`), ...buttons] : [];
}

/**
 * @param {number} index
 * @param {Step | undefined} taken The step that led here.
 * @param {(step: Step) => void} onStep
 */
function describeState(index, taken, onStep) {
  const state = data.states[index];
  const program = state.program ? [html("h3", "", "As one program"), html("pre", "", foldedTerm(state.program))] : [];
  return [
    ...state.remarks.map(remarkSection),
    ...choiceSections(outgoing[index], onStep),
    ...contextSections(state, taken),
    ...(taken && taken.rule !== null ? ruleSections(data.rules[taken.rule], state.remarks.flatMap((it) => it.failed)) : []),
    ...program,
  ];
}
