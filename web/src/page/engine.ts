// The page's end of a worker.

import type { Command, Job, Order, Report } from "../protocol.ts";
import { unpack } from "./unpack.ts";

let compiled: Promise<WebAssembly.Module> | undefined;
let script: string | undefined;

/** Fails in a browser that cannot run the module. */
export function compile(): Promise<WebAssembly.Module> {
  return (compiled ??= unpack(MODULE).then((bytes) => WebAssembly.compile(bytes)));
}

/** Does one job at a time. After a crash, the next job gets a new worker. */
export class Engine {
  private worker: Worker | undefined;
  private endJob: (() => void) | undefined;

  async run(job: Job, take: (report: Report) => void): Promise<void> {
    const module = await compile();
    await new Promise<void>((resolve) => {
      this.endJob = resolve;
      const receive = (report: Report) => {
        if (report.kind === "crashed") this.close();
        take(report);
        if (report.kind === "crashed" || report.kind === "idle") resolve();
      };
      try {
        script ??= URL.createObjectURL(new Blob([WORKER_SCRIPT], { type: "text/javascript" }));
        const worker = (this.worker ??= new Worker(script));
        worker.onmessage = ({ data }: MessageEvent<Report>) => {
          receive(data);
        };
        worker.onerror = ({ message }) => {
          receive({ kind: "crashed", message: message || "the browser did not start a worker" });
        };
        const command: Command = { kind: "job", module, job };
        worker.postMessage(command, job.kind === "listen" ? [job.feed] : []);
      } catch (error) {
        receive({ kind: "crashed", message: String(error) });
      }
    });
  }

  order(order: Order): void {
    this.worker?.postMessage(order);
  }

  /** Also ends a job at once, with no further report. */
  close(): void {
    this.endJob?.();
    if (!this.worker) return;
    this.worker.onmessage = null;
    this.worker.terminate();
    this.worker = undefined;
  }
}
