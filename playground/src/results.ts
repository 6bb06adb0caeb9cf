// The tabs for the verdict, the machine, the derivation and the graph.
// Invariant: only the open tab is worked out, and once for each run.

import type { Client } from "./client";
import { html, part } from "./dom";
import { failure, type Action, type Reply, type Request } from "./protocol";

const LETTER_PIXELS = 8.2;
const PADDING_PIXELS = 32;
/** Transitions are set side by side, and scroll where they do not fit. */
const MACHINE_COLUMNS = 110;

export class Results {
  private readonly tabs = [...document.querySelectorAll<HTMLButtonElement>("[role=tab]")];
  private readonly panel = part("result");
  private action: Action = "verdict";
  private question?: Omit<Request, "action">;
  private readonly shown = new Map<Action, Node[]>();

  constructor(private readonly client: Client) {
    this.tabs.forEach((tab, position) => {
      tab.addEventListener("click", () => this.open(tab));
      tab.addEventListener("keydown", ({ key }) => {
        const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
        if (step) this.open(this.tabs[(position + step + this.tabs.length) % this.tabs.length]);
      });
    });
  }

  run(question: Omit<Request, "action">): void {
    this.question = question;
    this.shown.clear();
    this.panel.classList.remove("stale");
    void this.show();
  }

  stop(): void {
    this.client.stop(failure("unknown", "stopped"));
  }

  /** Says that the text has changed since the run. */
  outdate(): void {
    this.panel.classList.add("stale");
  }

  private open(chosen: HTMLButtonElement): void {
    for (const tab of this.tabs) {
      tab.setAttribute("aria-selected", String(tab === chosen));
      tab.tabIndex = tab === chosen ? 0 : -1;
    }
    chosen.focus();
    if (this.action === chosen.value) return;
    this.action = chosen.value as Action;
    this.panel.setAttribute("aria-labelledby", chosen.id);
    void this.show();
  }

  private async show(): Promise<void> {
    const { action, question } = this;
    this.client.stop();
    const known = this.shown.get(action);
    if (known || !question) return this.display(known ?? [], false);

    const [output, status] = [html("pre", "output"), html("p", "running", "running…")];
    this.display([status, output], true);
    const columns = Math.floor((this.panel.clientWidth - PADDING_PIXELS) / LETTER_PIXELS);
    const width = action === "machine" ? Math.max(columns, MACHINE_COLUMNS) : columns;
    const reply = await this.client.ask({ ...question, action, width }, (text) => output.append(text));
    if (!reply) return;
    const nodes = reply.page ? [frame(reply.page, action)] : [report(reply), output];
    this.shown.set(action, nodes);
    this.display(nodes, false);
  }

  private display(nodes: Node[], isBusy: boolean): void {
    const stop = part<HTMLButtonElement>("stop");
    if (!isBusy && document.activeElement === stop) part("run").focus();
    stop.disabled = !isBusy;
    this.panel.replaceChildren(...nodes);
    this.panel.setAttribute("aria-busy", String(isBusy));
  }
}

function report({ verdict, report: text }: Reply): HTMLElement {
  if (verdict === "ok") return html("pre", "listing", text);
  const [headline, ...rest] = text.split("\n");
  return html("pre", `report ${verdict}`, html("strong", "", headline), `\n${rest.join("\n")}`);
}

/** The frame has no origin of its own, so its page can reach nothing of this one. */
function frame(page: string, title: string): HTMLElement {
  const element = html("iframe", "");
  element.sandbox.add("allow-scripts");
  return Object.assign(element, { title, srcdoc: page });
}
