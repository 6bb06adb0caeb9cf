// A worker that answers one request at a time.

import { failure, type FromWorker, type Reply, type Request, type ToWorker } from "./protocol";

export class Client {
  private worker?: Worker;
  /** Settles the request that is under way. */
  private settle?: (reply: Reply | undefined) => void;

  constructor(private readonly module: WebAssembly.Module) {}

  /** The reply, or `undefined` if the request is stopped or a later one takes its place. */
  ask(request: Request, write: (text: string) => void = () => {}): Promise<Reply | undefined> {
    this.stop();
    const worker = (this.worker ??= new Worker(new URL("worker.js", import.meta.url), { type: "module" }));
    worker.onmessage = ({ data }: MessageEvent<FromWorker>) => ("reply" in data ? this.finish(data.reply) : write(data.output));
    worker.onerror = () => this.stop(failure("error", "The engine could not be started."));
    worker.postMessage({ module: this.module, request } satisfies ToWorker);
    return new Promise((resolve) => (this.settle = resolve));
  }

  /** A running worker reads no messages, so the only way to stop it is to end it. */
  stop(reply?: Reply): void {
    if (!this.worker || !this.settle) return;
    this.worker.onmessage = null;
    this.worker.terminate();
    this.worker = undefined;
    this.finish(reply);
  }

  private finish(reply: Reply | undefined): void {
    this.settle?.(reply);
    this.settle = undefined;
  }
}
