// The tapes on the page, newest first, and the queue of those that are still to be read.

import type { Take } from "../protocol.ts";
import { onClick, part } from "./dom.ts";
import { Engine } from "./engine.ts";
import { Outputs } from "./outputs.ts";
import { Tape } from "./tape.ts";
import { pickFiles, takesIn } from "./uploads.ts";

export class Rack {
  private readonly list = part(document, "#tapes");
  private readonly engine = new Engine();
  private readonly tapes = new Set<Tape>();
  /** Those whose results nobody would miss. */
  private readonly samples = new WeakSet<Tape>();
  private queue = Promise.resolve();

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
  read(batch: Take[][]): Tape[] {
    const tapes = batch.map((takes) => {
      const tape = new Tape(takes.map((take) => take.name).join(" + "), takes.length);
      this.offerMerge(tape, takes);
      this.queue = this.queue.then(() => this.decode(tape, takes));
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
  }

  /** Lets more takes be added to those of `tape`. The result is a new tape. */
  offerMerge(tape: Tape, takes: Take[]): void {
    const button = onClick(tape.view, ".add-take", async () => {
      const more = await takesIn(await pickFiles());
      if (more.length > 0) this.read([[...takes, ...more]]);
    });
    button.hidden = false;
  }

  private isUnsaved(tape: Tape): boolean {
    return !this.samples.has(tape) && (tape.isBusy || tape.outputs.isUnsaved);
  }

  private cancel(tape: Tape): void {
    if (tape.state === "waiting") this.remove(tape);
    if (tape.state !== "reading") return;
    tape.isCancelled = true;
    tape.enter("reading", "Stopping");
    this.engine.order({ kind: "stop" });
  }

  private async decode(tape: Tape, takes: Take[]): Promise<void> {
    if (!this.tapes.has(tape)) return;
    tape.enter("reading", "Reading");
    await this.engine.run({ kind: "decode", takes }, (report) => {
      tape.take(report);
    });
    // A module never gives memory back.
    if (![...this.tapes].some((it) => it.state === "waiting")) this.engine.close();
  }
}
