// Puts the page together, and keeps the trace that the reader has walked.

/* global data, outgoing, pathBetween, kindOf, KINDS, svg, outline, html, describeState, GraphView, scheduleTable */

/** @param {string} id */
function part(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** The steps from the start to the chosen state. @type {Step[]} */
let walked = [];
/** The steps that were taken back, the next one last. @type {Step[]} */
let undone = [];

const view = new GraphView(part("graph"), part("scene"), choose);

function current() {
  return walked.at(-1)?.to ?? 0;
}

function nextStep() {
  return undone.at(-1) ?? outgoing[current()].at(0);
}

function render() {
  const [state, taken] = [current(), walked.at(-1)];
  const [details, length] = [part("details"), walked.reduce((sum, step) => sum + step.length, 0)];
  const hadFocus = details.contains(document.activeElement);
  part("position").textContent = taken ? `After step ${length.toLocaleString("en")}` : "Start";
  details.replaceChildren(...describeState(state, taken, take));
  details.scrollTop = 0;
  part("back").toggleAttribute("disabled", !taken);
  part("forward").toggleAttribute("disabled", !nextStep());
  if (hadFocus) (details.querySelector("button") ?? part(nextStep() ? "forward" : "back")).focus({ preventScroll: true });
  view.show(state, walked);
  remember();
}

/** The position of each step in the data. */
const stepNumbers = new Map(data.steps.map((step, number) => [step, number]));

/** Puts the state in the address, and the trace to it in the history, where a reload finds both. */
function remember() {
  try {
    history.replaceState(walked.map((step) => stepNumbers.get(step)), "", `#${current()}`);
  } catch {
    // A page in a sandboxed frame has no address of its own.
  }
}

/**
 * Goes to a state, and keeps as much of the walked trace as can lead there.
 * @param {number} state
 */
function choose(state) {
  if (state === current()) return;
  const step = outgoing[current()].find(({ to }) => to === state);
  if (step) return take(step);
  const visit = walked.findLastIndex(({ from }) => from === state);
  if (visit >= 0) return back(walked.length - visit);
  const onward = pathBetween(current(), state);
  [walked, undone] = [onward ? walked.concat(onward) : (pathBetween(0, state) ?? []), []];
  render();
}

/** @param {Step | undefined} step */
function take(step) {
  if (!step) return;
  if (undone.pop() !== step) undone = [];
  walked.push(step);
  render();
}

/** @param {number} count */
function back(count) {
  undone = undone.concat(walked.splice(Math.max(walked.length - count, 0)).reverse());
  render();
}

/** Goes on until the trace ends or comes back to a state. */
function finish() {
  const seen = new Set([current()]);
  for (let step = nextStep(); step && !seen.has(step.to); step = nextStep()) {
    seen.add(step.to);
    undone.pop();
    walked.push(step);
  }
  render();
}

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowRight: () => take(nextStep()),
  ArrowDown: () => take(nextStep()),
  ArrowLeft: () => back(1),
  ArrowUp: () => back(1),
  Home: () => back(walked.length),
  End: finish,
  "+": () => view.zoom(1.3),
  "=": () => view.zoom(1.3),
  "-": () => view.zoom(1 / 1.3),
  f: () => view.fit(),
};

/** @param {KeyboardEvent} event */
function onKey(event) {
  const branch = () => take(outgoing[current()][Number(event.key) - 1]);
  const action = /^[1-9]$/.test(event.key) ? branch : KEYS[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
}

function writeHeader() {
  document.title = `${data.query} · ordlog`;
  part("query").textContent = data.query;
  part("verdict").textContent = data.verdict;
  part("verdict").className = data.status;
  part("summary").textContent = data.summary;
  part("notes").textContent = data.notes.join(" ");
  if (data.schedule) {
    part("schedule").append(html("div", "", ...scheduleTable(data.schedule)));
    part("schedule").hidden = false;
  }
  const kinds = new Set(data.states.map((_, state) => String(kindOf(state))));
  for (const [kind, name] of Object.entries(KINDS).filter(([kind]) => kinds.has(kind))) {
    const shape = svg("path", { class: "shape", d: outline(kind, 34, 18) });
    const icon = svg("svg", { class: `node ${kind}`, width: 38, height: 22, viewBox: "-19 -11 38 22" }, shape);
    part("legend").append(html("li", "", icon, name));
  }
}

/** `page.html#7` opens at state 7. */
function followAddress() {
  const state = Number(location.hash.slice(1));
  /** @type {Step[]} */
  const kept = Array.isArray(history.state) ? history.state.map((number) => data.steps[number]) : [];
  // The file may have been written anew since, so the trace must be one of this graph.
  const isTrace = kept.every((step, at) => step?.from === (kept[at - 1]?.to ?? 0)) && kept.at(-1)?.to === state;
  [walked, undone] = [isTrace ? kept : (pathBetween(0, state) ?? []), []];
  render();
}

writeHeader();
const buttons = { back: "ArrowLeft", forward: "ArrowRight", "zoom-in": "+", "zoom-out": "-", fit: "f" };
for (const [id, key] of Object.entries(buttons)) part(id).addEventListener("click", KEYS[key]);
document.addEventListener("keydown", onKey);
window.addEventListener("hashchange", followAddress);
view.fitLegibly();
followAddress();
