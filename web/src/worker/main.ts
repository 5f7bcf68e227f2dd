// The worker: does the page's jobs with one instance of the module.

import type { Command, Job, Take } from "../protocol.ts";
import { chunksOf } from "./feed.ts";
import { Library, type Request, report } from "./library.ts";
import { listen } from "./listen.ts";

/** How long a decode runs before it looks for a new command. */
const SLICE_MS = 40;
const PICTURE_MS = 400;
/** After Finish, audio that is still on its way has so long to arrive. */
const DRAIN_MS = 300;

let library: Library | undefined;
let isStopped = false;
let closeFeed: (() => void) | undefined;

onmessage = ({ data: command }: MessageEvent<Command>) => {
  switch (command.kind) {
    case "job":
      isStopped = false;
      run(command.module, command.job).then(
        () => {
          report({ kind: "idle" });
        },
        (error: unknown) => {
          report({ kind: "crashed", message: String(error) });
        },
      );
      break;
    case "stop":
      isStopped = true;
      setTimeout(() => closeFeed?.(), DRAIN_MS);
      break;
    case "forget-best":
      library?.call(command);
  }
};

async function run(module: WebAssembly.Module, job: Job): Promise<void> {
  library ??= await Library.start(module);
  const { uploads } = library;
  const known = (take: Take) => ({ ...take, upload: uploads.add(take.upload) });
  switch (job.kind) {
    case "list":
      library.call({ kind: "list", upload: uploads.add(job.upload) });
      return;
    case "decode":
      return decode(library, { ...job, takes: job.takes.map(known) });
    case "boot":
      return decode(library, { ...job, take: known(job.take) });
    case "listen": {
      const chunks = chunksOf(job.feed);
      closeFeed = () => {
        chunks.close();
      };
      return listen(library, job.name, chunks);
    }
  }
}

async function decode(library: Library, request: Request): Promise<void> {
  let isRunning = library.call(request);
  let shown = -Infinity;
  while (isRunning) {
    if (isStopped) library.call({ kind: "stop" });
    const began = performance.now();
    do isRunning = library.call({ kind: "step" });
    while (isRunning && performance.now() < began + SLICE_MS);
    if (began > shown + PICTURE_MS) {
      library.call({ kind: "show" });
      shown = began;
    }
    await nextTask();
  }
}

/** Unlike a timer, a message is not slowed down in a background tab. */
function nextTask(): Promise<unknown> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(null);
  }).finally(() => {
    port1.close();
  });
}
