// Runs the WebAssembly module on one request.
// Invariant: each request has an instance of its own, so its memory is freed and a crash harms no other.

import { failure, type Reply, type Request } from "./protocol";

interface Exports {
  memory: WebAssembly.Memory;
  respond(length: number): void;
}

export async function respond(module: WebAssembly.Module, request: Request, write: (text: string) => void): Promise<Reply> {
  const [asked, decoder] = [new TextEncoder().encode(JSON.stringify(request)), new TextDecoder()];
  // An address comes as a signed integer, and the memory's buffer changes as it grows.
  const bytes = (address: number, length: number) => new Uint8Array(engine.memory.buffer, address >>> 0, length);
  let reply = "";
  const host = {
    milliseconds: () => performance.now(),
    request: (address: number, length: number) => bytes(address, length).set(asked),
    output: (address: number, length: number) => write(decoder.decode(bytes(address, length))),
    reply: (address: number, length: number) => (reply = decoder.decode(bytes(address, length))),
  };
  const engine = (await WebAssembly.instantiate(module, { host })).exports as unknown as Exports;
  try {
    engine.respond(asked.length);
    return JSON.parse(reply) as Reply;
  } catch (error) {
    const cause = error instanceof WebAssembly.RuntimeError ? "ran out of memory, or failed" : "ran out of the browser's stack";
    return failure("unknown", `unknown\nThe engine ${cause} (${String(error)}).\nThe ordlog command has more room.`);
  }
}
