// The WebAssembly engine behind a command line like `ordlog … --json`, for the conformance runner.

import { existsSync, readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { respond } from "../src/engine";
import type { Action, Verdict } from "../src/protocol";

const ACTIONS: Record<string, Action> = { check: "check", derive: "machine", query: "verdict" };
const EXIT_CODES: Record<Verdict, number> = { ok: 0, yes: 0, no: 1, error: 2, stuck: 3, diverges: 4, unknown: 5 };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    query: { type: "string", short: "q" },
    judgment: { type: "string", short: "j" },
    via: { type: "string" },
    "max-steps": { type: "string" },
    environments: { type: "boolean" },
    compress: { type: "boolean" },
    json: { type: "boolean" },
  },
});
const [[command, ...load], { query, judgment, via, environments, compress }] = [positionals, values];
const files = Object.fromEntries(load.filter((path) => existsSync(path)).map((path) => [path, readFileSync(path, "utf8")]));
const maxSteps = values["max-steps"] === undefined ? undefined : Number(values["max-steps"]);
const request = { action: ACTIONS[command], files, load, query, judgment, via, environments, compress, maxSteps };

const module = await WebAssembly.compile(readFileSync(new URL("../dist/ordlog.wasm", import.meta.url)));
const reply = await respond(module, request, () => {});
console.log(JSON.stringify(reply));
process.exitCode = EXIT_CODES[reply.verdict];
