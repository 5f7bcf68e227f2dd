// Listening to a tape, from choosing the input to the finished recording.

import type { Report } from "../protocol.ts";
import { copyOf, find, onClick, part, setText } from "./dom.ts";
import { Engine } from "./engine.ts";
import { type Input, failure, inputs, open, processingLeftOn } from "./input.ts";
import { Monitor } from "./monitor.ts";
import { forgetNotices, tell } from "./notice.ts";
import { download } from "./outputs.ts";
import type { Rack } from "./rack.ts";
import { Recording } from "./recording.ts";
import { Tape } from "./tape.ts";
import { takeOf } from "./uploads.ts";

export class Deck {
  private readonly choice = find(document, "#input", HTMLSelectElement);
  private readonly button = onClick(document, "#listen", () => this.start());
  private isBusy = false;
  private tapes = 0;
  private stayAwake: (() => void) | undefined;

  constructor(private readonly rack: Rack) {
    void this.offerInputs(this.choice, "");
    if ("mediaDevices" in navigator) {
      navigator.mediaDevices.addEventListener("devicechange", () => {
        for (const select of document.querySelectorAll<HTMLSelectElement>(".input select")) {
          void this.offerInputs(select, select.value);
        }
      });
    }
    // A browser lets go of its wake lock whenever the tab is hidden.
    document.addEventListener("visibilitychange", () => this.stayAwake?.());
  }

  private async offerInputs(select: HTMLSelectElement, chosen: string): Promise<void> {
    const options = (await inputs()).map(
      ({ label, deviceId }) => new Option(label, deviceId, false, deviceId === chosen),
    );
    select.replaceChildren(...(options.length > 0 ? options : [new Option("Default input", "")]));
  }

  private async start(): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    forgetNotices();
    let wanted: string | undefined = this.choice.value;
    while (wanted !== undefined) {
      this.button.ariaBusy = "true";
      const input: Input | undefined = await open(wanted).catch((error: unknown) => {
        tell(failure(error));
        return undefined;
      });
      this.button.ariaBusy = null;
      wanted = input && (await this.listen(input));
    }
    this.isBusy = false;
  }

  /** Runs until Finish. If another input is chosen instead, it gives that one. */
  private async listen(input: Input): Promise<string | undefined> {
    const name = `tape-${++this.tapes}`;
    const [tape, view] = [new Tape(name), copyOf("monitor")];
    const [engine, monitor, recording] = [new Engine(), new Monitor(view), new Recording()];
    const finish = () => {
      setText(view, ".doing", "Finishing");
      engine.order({ kind: "stop" });
    };

    let next: string | undefined;
    const select = find(view, "select", HTMLSelectElement);
    const deviceId = input.track.getSettings().deviceId ?? "";
    for (const it of [select, this.choice]) void this.offerInputs(it, deviceId);
    select.addEventListener("change", () => {
      next = select.value;
      finish();
    });
    input.track.addEventListener("ended", () => {
      const text = "What was heard is kept. Plug it in, rewind a little, and listen again.";
      tape.say({ tone: "error", title: "The input is gone.", text });
      finish();
    });
    onClick(view, ".forget-best", () => {
      engine.order({ kind: "forget-best" });
    });
    onClick(view, ".save-so-far", () => {
      const wav = recording.wav();
      if (wav) download(`${name}-so-far.wav`, wav);
    });

    tape.enter("listening", "Files appear here as they are found");
    const warning = processingLeftOn(input.track);
    if (warning) tape.say(warning);
    this.rack.add([tape]);
    part(document, "#deck").append(view);
    onClick(view, ".finish", finish).focus({ preventScroll: true });
    scrollTo(0, 0);

    const run = engine.run({ kind: "listen", name, feed: input.feed }, (report: Report) => {
      if (report.kind === "monitor") monitor.show(report);
      else if (report.kind === "recorded") recording.add(report);
      else tape.take(report);
    });
    await this.awakeUntil(run);
    input.close();
    engine.close();
    view.remove();

    const wav = recording.wav();
    if (!wav && tape.isBusy) {
      tell({ tone: "warning", title: "The input gave no audio.", text: "Choose another one." });
    }
    if (!wav || (next !== undefined && !monitor.hasHeardTape)) {
      this.rack.remove(tape);
      this.tapes--;
    } else {
      this.keep(tape, new File([wav], `${name}.wav`));
    }
    return next;
  }

  private keep(tape: Tape, wav: File): void {
    tape.addRecording(wav);
    this.rack.offerMore(tape, [takeOf(wav)]);
    this.rack.boot(tape);
    part(tape.view, "h2").focus();
  }

  /** A computer that goes to sleep loses the rest of the tape. */
  private async awakeUntil(run: Promise<void>): Promise<void> {
    let lock: Promise<WakeLockSentinel | undefined> | undefined;
    this.stayAwake = () => {
      if ("wakeLock" in navigator) lock = navigator.wakeLock.request().catch(() => undefined);
    };
    this.stayAwake();
    await run;
    this.stayAwake = undefined;
    void lock?.then((held) => held?.release());
  }
}
