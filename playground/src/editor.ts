// A pane of text, with the engine's errors in place.

import { completeAnyWord, autocompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { lintGutter, lintKeymap, setDiagnostics, type Diagnostic } from "@codemirror/lint";
import { search, searchKeymap } from "@codemirror/search";
import { Compartment, type Text } from "@codemirror/state";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { lf } from "./language";
import type { Place, Problem } from "./protocol";

export interface Finding extends Problem {
  severity: "error" | "warning";
}

/** The editor counts UTF-16 units from the start of the text. */
function offsetOf(text: Text, place: Place): number {
  const line = text.line(Math.min(place.line, text.lines));
  return line.from + [...line.text].slice(0, place.column - 1).join("").length;
}

export class Editor {
  private readonly view: EditorView;
  private readonly language = new Compartment();

  constructor(parent: HTMLElement, label: string, onChange: () => void) {
    // Tab is left to move the focus, and Ctrl-Enter to run.
    const keys = [...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"), ...historyKeymap, ...searchKeymap, ...lintKeymap];
    const extensions = [
      [lintGutter(), lineNumbers(), history(), bracketMatching(), search({ top: true }), keymap.of(keys)],
      autocompletion({ override: [completeAnyWord], activateOnTyping: false }),
      this.language.of(lf),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": label }),
      EditorView.updateListener.of((update) => update.docChanged && onChange()),
    ];
    this.view = new EditorView({ parent, extensions });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Undo brings the old text back. */
  set text(text: string) {
    if (text === this.text) return;
    const changes = { from: 0, to: this.view.state.doc.length, insert: text };
    this.view.dispatch({ changes, selection: { anchor: 0 }, scrollIntoView: true });
  }

  colourAsLf(isLf: boolean): void {
    this.view.dispatch({ effects: this.language.reconfigure(isLf ? lf : []) });
  }

  mark(findings: Finding[]): void {
    const diagnostics = findings.map((finding): Diagnostic => {
      const { severity, message, help } = finding;
      return { ...this.range(finding), severity, message: help ? `${message}\n${help}` : message };
    });
    this.view.dispatch(setDiagnostics(this.view.state, diagnostics));
  }

  goTo(problem: Problem): void {
    const { from, to } = this.range(problem);
    this.view.dispatch({ selection: { anchor: from, head: to }, scrollIntoView: true });
    this.view.focus();
  }

  private range({ line, column, end }: Problem): { from: number; to: number } {
    const [text, start] = [this.view.state.doc, { line: line ?? 1, column: column ?? 1 }];
    return { from: offsetOf(text, start), to: offsetOf(text, end ?? start) };
  }
}
