// What the page asks of the engine, and what it gets back. `src/playground/mod.rs` is the other side.

export type Action = "library" | "check" | "verdict" | "machine" | "derivation" | "graph";

export interface Request {
  action: Action;
  /** Every file that there is, by its path. */
  files?: Record<string, string>;
  /** The files and bundled semantics to load, in order. */
  load?: string[];
  /** In the concrete syntax of the rules. If they have none, it is the query. */
  program?: string;
  query?: string;
  input?: string;
  judgment?: string;
  environments?: boolean;
  compress?: boolean;
  via?: string;
  maxSteps?: number;
  width?: number;
}

export type Verdict = "ok" | "yes" | "no" | "error" | "stuck" | "diverges" | "unknown";

/** Lines and columns count from 1, and columns count code points. */
export interface Place {
  line: number;
  column: number;
}

export interface Problem {
  file: string | null;
  line: number | null;
  column: number | null;
  end?: Place;
  message: string;
  help: string | null;
}

/** The JSON report of the command with the same job, and these keys. */
export interface Reply {
  verdict: Verdict;
  errors: Problem[];
  warnings: Problem[];
  /** The report as text. */
  report: string;
  /** A page of HTML: the derivation or the graph. */
  page?: string;
  /** Present if the rules load: the extension of their programs, and the queries that they state. */
  offers?: { extension: string | null; queries: string[] };
  library?: { name: string; text: string }[];
}

export interface ToWorker {
  module: WebAssembly.Module;
  request: Request;
}

export type FromWorker = { output: string } | { reply: Reply };

/** The reply for a fault that has no place in any text. */
export function failure(verdict: Verdict, message: string): Reply {
  return { verdict, report: `${message}\n`, errors: [], warnings: [] };
}
