// Puts the page together: the editors, the checks that follow the typing, runs and links.

import { Client } from "./client";
import { html, part } from "./dom";
import { BLANK, fromFragment, keep, kept, toFragment, type Draft } from "./draft";
import { Editor, type Finding } from "./editor";
import { FIRST_EXAMPLE, PROGRAMS, QUERIES } from "./examples";
import type { Reply, Request } from "./protocol";
import { Results } from "./results";

const TYPING_PAUSE_MILLISECONDS = 250;
const FLAGS = ["sls", "asQuery", "environments", "compress"] as const;

const notice = (text: string) => (part("notice").textContent = text);
const flag = (name: (typeof FLAGS)[number]) => part<HTMLInputElement>(name);

class Playground {
  private readonly rules = new Editor(part("rules"), "Rules", () => this.changed());
  private readonly program = new Editor(part("program"), "Program or query", () => this.changed());
  private readonly input = part<HTMLTextAreaElement>("input");
  /** Checks have a worker of their own, so that they go on during a run. */
  private readonly checker: Client;
  private readonly results: Results;
  private library = new Map<string, string>();
  private pendingCheck?: ReturnType<typeof setTimeout>;
  /** While this is set, changes are not the user's. */
  private isOpening = false;

  constructor(module: WebAssembly.Module) {
    this.checker = new Client(module);
    this.results = new Results(new Client(module));
    this.listen();
  }

  async start(): Promise<void> {
    const library = (await this.checker.ask({ action: "library" }))?.library ?? [];
    this.library = new Map(library.map(({ name, text }) => [name, text]));
    part("examples").append(...library.map(({ name, text }) => new Option(`${name}: ${summary(text)}`, name)));
    this.open((await linked()) ?? kept() ?? (await this.example(FIRST_EXAMPLE)));
  }

  private get draft(): Draft {
    const flags = Object.fromEntries(FLAGS.map((name) => [name, flag(name).checked]));
    return { ...BLANK, ...flags, rules: this.rules.text, program: this.program.text, input: this.input.value };
  }

  private open(draft: Draft): void {
    this.isOpening = true;
    [this.rules.text, this.program.text, this.input.value] = [draft.rules, draft.program, draft.input];
    for (const name of FLAGS) flag(name).checked = draft[name];
    this.isOpening = false;
    void this.check();
    this.results.run(question(this.draft));
  }

  private async example(name: string): Promise<Draft> {
    clearTimeout(this.pendingCheck);
    const offers = (await this.checker.ask({ action: "check", load: [name] }))?.offers;
    const [rules, extension] = [this.library.get(name) ?? "", offers?.extension];
    const program = PROGRAMS[extension ?? ""];
    if (program) return { ...BLANK, rules, program };
    return { ...BLANK, rules, program: QUERIES[name] ?? offers?.queries[0] ?? "", asQuery: Boolean(extension) };
  }

  private changed(): void {
    if (this.isOpening) return;
    this.save();
    this.results.outdate();
    this.checker.stop();
    clearTimeout(this.pendingCheck);
    this.pendingCheck = setTimeout(() => void this.check(), TYPING_PAUSE_MILLISECONDS);
  }

  /** The address no longer stands for the text, so a reload must take what was kept. */
  private save(): void {
    if (location.hash) history.replaceState(null, "", location.pathname + location.search);
    const isKept = keep(this.draft);
    notice(isKept ? "" : "This browser cannot keep the text. Use Share before you reload.");
    window.onbeforeunload = isKept ? null : (event) => event.preventDefault();
  }

  private async check(): Promise<void> {
    const draft = this.draft;
    const reply = await this.checker.ask({ ...question(draft), action: "check" });
    if (!reply) return;
    if (reply.offers) this.offer(reply.offers, draft);
    const findings = [
      ...reply.errors.map((problem): Finding => ({ ...problem, severity: "error" })),
      ...reply.warnings.map((problem): Finding => ({ ...problem, severity: "warning" })),
    ];
    const editorOf = ({ file }: Finding) => {
      if (file === rulesName(draft)) return this.rules;
      return file === "query" || file?.startsWith("program.") ? this.program : undefined;
    };
    for (const editor of [this.rules, this.program]) editor.mark(findings.filter((it) => editorOf(it) === editor));
    const item = (finding: Finding) => {
      const place = finding.file === null ? "" : `${finding.file}:${finding.line}: `;
      const button = html("button", finding.severity, place + finding.message);
      button.addEventListener("click", () => editorOf(finding)?.goTo(finding));
      return html("li", "", button);
    };
    part("problems").replaceChildren(...findings.map(item));
  }

  /** Shows the controls that suit the rules. */
  private offer({ extension, queries }: NonNullable<Reply["offers"]>, draft: Draft): void {
    const isProgram = extension !== null && !draft.asQuery;
    part("program-title").textContent = isProgram ? `Program (.${extension})` : "Query";
    part("program-pane").classList.toggle("tall", isProgram);
    part("as-query").hidden = extension === null;
    part("input-pane").hidden = !isProgram && !draft.input;
    this.program.colourAsLf(!isProgram && !draft.sls);
    this.rules.colourAsLf(!draft.sls);
    const list = part<HTMLSelectElement>("queries");
    list.hidden = isProgram || queries.length === 0;
    list.replaceChildren(list.options[0], ...queries.map((query) => new Option(query, query)));
  }

  private async share(): Promise<void> {
    history.replaceState(null, "", await toFragment(this.draft));
    try {
      await navigator.clipboard.writeText(location.href);
      notice("The link is copied. It carries the whole text.");
    } catch {
      notice("The address of this page now carries the whole text.");
    }
  }

  private listen(): void {
    const run = () => this.results.run(question(this.draft));
    part("run").addEventListener("click", run);
    part("stop").addEventListener("click", () => this.results.stop());
    part("share").addEventListener("click", () => void this.share());
    for (const control of [this.input, ...FLAGS.map(flag)]) control.addEventListener("input", () => this.changed());
    for (const name of ["environments", "compress"] as const) flag(name).addEventListener("change", run);
    onPick("examples", async (name) => {
      this.open(await this.example(name));
      this.save();
      notice("Undo in each pane brings back what was there.");
    });
    onPick("queries", (query) => {
      this.program.text = query;
      run();
    });
    document.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
        event.preventDefault();
        run();
      } else if (event.key === "Escape" && !event.defaultPrevented) {
        this.results.stop();
      }
    });
    window.addEventListener("hashchange", () => void linked().then((draft) => draft && this.open(draft)));
  }
}

function onPick(id: string, pick: (value: string) => unknown): void {
  const list = part<HTMLSelectElement>(id);
  list.addEventListener("change", () => list.value && pick(list.value));
}

function rulesName({ sls }: Draft): string {
  return sls ? "rules.sls" : "rules.lf";
}

function question(draft: Draft): Omit<Request, "action"> {
  const { rules, program, input, environments, compress } = draft;
  const asked = program.trim() === "" ? {} : draft.asQuery ? { query: program } : { program };
  return { files: { [rulesName(draft)]: rules }, load: [rulesName(draft)], ...asked, input, environments, compress };
}

/** The first line of a bundled semantics sums it up. */
function summary(text: string): string {
  return text.split("\n", 1)[0].replace(/^%+\s*|\.$/g, "");
}

async function linked(): Promise<Draft | undefined> {
  try {
    return await fromFragment(location.hash);
  } catch {
    notice("This link is cut short or spoilt, so it was not opened.");
    return undefined;
  }
}

try {
  const bytes = await (await fetch(new URL("ordlog.wasm", import.meta.url))).arrayBuffer();
  await new Playground(await WebAssembly.compile(bytes)).start();
} catch (error) {
  part("result").replaceChildren(html("pre", "report error", `The engine could not be loaded: ${String(error)}`));
}
