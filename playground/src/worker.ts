// The thread on which the engine runs, so that the page stays alive and can stop it.

import { respond } from "./engine";
import type { FromWorker, ToWorker } from "./protocol";

/** Past either of these, output is dropped: an endless writer would flood the page's thread. */
const MOST_WRITES = 20_000;
const MOST_CHARACTERS = 1_000_000;

const send = (message: FromWorker) => postMessage(message);

onmessage = async ({ data: { module, request } }: MessageEvent<ToWorker>) => {
  let [writes, room] = [0, MOST_CHARACTERS];
  const write = (text: string) => {
    if (room < 0) return;
    const shown = text.slice(0, room);
    room = ++writes < MOST_WRITES ? room - text.length : -1;
    send({ output: room < 0 ? `${shown}\n… further output is not shown\n` : shown });
  };
  send({ reply: await respond(module, request, write) });
};
