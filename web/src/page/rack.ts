// The tapes on the page, newest first, and the queue of those that are still to be read.

import type { Retry, Take } from "../protocol.ts";
import { onClick, part } from "./dom.ts";
import { Engine } from "./engine.ts";
import { Outputs } from "./outputs.ts";
import { Tape } from "./tape.ts";
import { pickFiles, takeOf, takesIn } from "./uploads.ts";
import { retryWords } from "./verdict.ts";

export class Rack {
  private readonly list = part(document, "#tapes");
  private readonly engine = new Engine();
  private readonly tapes = new Set<Tape>();
  /** Those whose results nobody would miss. */
  private readonly samples = new WeakSet<Tape>();
  private queue = Promise.resolve();
  /** Emulation is slow, so it has a queue of its own and no file waits for it. */
  private boots = Promise.resolve();
  private booting: { tape: Tape; engine: Engine } | undefined;

  constructor() {
    onClick(document, "#save-all", () => {
      const tapes = [...this.tapes].map(({ folder, outputs }): [string, Outputs] => [
        folder,
        outputs,
      ]);
      return Outputs.saveZip("tapes.zip", tapes);
    });
    onClick(document, "#cancel-all", () => {
      for (const tape of this.tapes) this.cancel(tape);
    });
    addEventListener("beforeunload", (event) => {
      if ([...this.tapes].some((tape) => this.isUnsaved(tape))) event.preventDefault();
    });
  }

  /** Reads each list of takes as one tape. */
  read(batch: Take[][], retry: Retry = {}, remark = ""): Tape[] {
    const tapes = batch.map((takes) => {
      const tape = new Tape(takes.map((take) => take.name).join(" + ") + remark, takes.length);
      this.offerMore(tape, takes, retry);
      this.queue = this.queue.then(() => this.decode(tape, takes, retry));
      return tape;
    });
    this.add(tapes);
    if (tapes[0]) {
      part(tapes[0].view, "h2").focus({ preventScroll: true });
      tapes[0].view.scrollIntoView({ block: "nearest" });
    }
    return tapes;
  }

  readSample(takes: Take[]): void {
    for (const tape of this.read([takes])) this.samples.add(tape);
  }

  add(tapes: Tape[]): void {
    for (const tape of tapes) {
      this.tapes.add(tape);
      onClick(tape.view, ".cancel", () => {
        part(tape.view, "h2").focus();
        this.cancel(tape);
      });
      onClick(tape.view, ".remove", () => {
        const question = `Remove ${tape.title}? Not all of it has been downloaded.`;
        if (this.isUnsaved(tape) && !confirm(question)) return;
        this.remove(tape);
        part(document, "#choose").focus();
      });
    }
    this.list.prepend(...tapes.map((tape) => tape.view));
  }

  remove(tape: Tape): void {
    this.tapes.delete(tape);
    tape.view.remove();
    if (this.booting?.tape === tape) this.booting.engine.close();
  }

  /** Lets `tape` be read again, in another way or with more takes. The result is a new tape. */
  offerMore(tape: Tape, takes: Take[], used: Retry = {}): void {
    tape.onRetry = (retry) => {
      const wanted = Object.fromEntries(Object.entries(retry).filter(([, value]) => value));
      this.read([takes], { ...used, ...wanted }, `, ${retryWords(retry).result}`);
    };
    const button = onClick(tape.view, ".add-take", async () => {
      const more = await takesIn(await pickFiles());
      if (more.length > 0) this.read([[...takes, ...more]], used);
    });
    button.hidden = false;
  }

  /** Loads the TAP of a tape that is read on an emulated C64. */
  boot(tape: Tape): void {
    if (!tape.tap || tape.isCancelled) return;
    const take = takeOf(new File([tape.tap], tape.title));
    tape.emulation.isRunning = true;
    this.boots = this.boots.then(async () => {
      if (!this.tapes.has(tape)) return;
      const engine = new Engine();
      this.booting = { tape, engine };
      await engine.run({ kind: "boot", take }, (report) => {
        tape.emulation.take(report);
      });
      engine.close();
      this.booting = undefined;
      tape.emulation.isRunning = false;
    });
  }

  private isUnsaved(tape: Tape): boolean {
    return !this.samples.has(tape) && (tape.isBusy || tape.outputs.isUnsaved);
  }

  private cancel(tape: Tape): void {
    if (tape.state === "waiting") this.remove(tape);
    if (tape.state !== "reading") return;
    tape.isCancelled = true;
    if (!tape.hasBegun) {
      this.engine.close();
      tape.enter("done", "Cancelled");
      return;
    }
    tape.enter("reading", "Stopping");
    this.engine.order({ kind: "stop" });
  }

  private async decode(tape: Tape, takes: Take[], retry: Retry): Promise<void> {
    if (!this.tapes.has(tape)) return;
    tape.enter("reading", "Reading");
    await this.engine.run({ kind: "decode", takes, retry }, (report) => {
      tape.take(report);
    });
    this.boot(tape);
    // A module never gives memory back.
    if (![...this.tapes].some((it) => it.state === "waiting")) this.engine.close();
  }
}
