// Shows the library's monitor while a tape plays.

import type { Level, MonitorState, Reading } from "../protocol.ts";
import { element, find, oncePerFrame, part, setText } from "./dom.ts";
import { address, clock, count } from "./format.ts";
import { drawPlot } from "./plot.ts";

const LEVELS: Record<Level, string> = {
  "no-signal": "No signal",
  "too-quiet": "Too quiet",
  good: "Good",
  clipping: "Clipping",
};
const NONE = "–";

export class Monitor {
  private state: MonitorState | undefined;
  private readonly redraw = oncePerFrame(() => {
    if (this.state) this.draw(this.state);
  });

  constructor(private readonly view: HTMLElement) {}

  get hasHeardTape(): boolean {
    return this.state?.hasHeardTape ?? false;
  }

  show(state: MonitorState): void {
    this.state = state;
    this.redraw();
  }

  private draw(state: MonitorState): void {
    const { view } = this;
    const { speed, inverted, peakDb, score, best } = state;
    const level = state.level ?? "no-signal";
    view.dataset.level = level;
    part(view, ".prompt").hidden = state.hasHeardTape;
    setText(view, ".counter", clock(state.at));
    setText(view, ".speed", speed === null ? NONE : `${(speed * 100).toFixed(1)}%`);
    setText(view, ".polarity", inverted === null ? NONE : inverted ? "inverted" : "normal");
    drawPlot(find(view, "canvas", HTMLCanvasElement), state);

    this.gauge(
      ".level",
      LEVELS[level],
      peakDb === null ? "" : `${Math.round(peakDb)} dB`,
      state.bar,
    );
    this.drawBlock(state.reading);
    const record = best === null ? "" : `best ${Math.round(best)}`;
    this.gauge(
      ".head",
      score === null ? NONE : String(Math.round(score)),
      record,
      (score ?? 0) / 100,
    );
    part(view, ".head .bar").style.setProperty("--best", String((best ?? -100) / 100));
    setText(view, ".head .about", state.turn);
    this.advise(state);
  }

  private gauge(selector: string, value: string, figure: string, share: number): void {
    const gauge = part(this.view, selector);
    setText(gauge, ".value", value);
    setText(gauge, ".figure", figure);
    part(gauge, ".bar").style.setProperty("--share", String(share));
  }

  private drawBlock(reading: Reading | null): void {
    if (!reading) {
      this.gauge(".block", NONE, "", 0);
      setText(this.view, ".block .about", "Listening for a lead-in.");
      return;
    }
    const { loader, name, load, done, total, secondsLeft } = reading;
    const left = secondsLeft === null ? "" : `${clock(Math.ceil(secondsLeft))} left`;
    this.gauge(".block", name ?? loader, left, total ? Math.min(done / total, 1) : 0);
    const facts = [
      total === null
        ? count(done, "byte")
        : `${done.toLocaleString("en")} of ${count(total, "byte")}`,
      load !== null && `at ${address(load)}`,
      name !== null && loader,
    ];
    setText(this.view, ".block .about", facts.filter(Boolean).join(" · "));
  }

  private advise({ advice, hasHeardTape }: MonitorState): void {
    const calm = hasHeardTape ? "Nothing to change." : "Press PLAY on the deck.";
    const lines = advice.length > 0 ? advice : [calm];
    const list = part(this.view, ".advice");
    // A screen reader reads out each change.
    if (list.textContent === lines.join("")) return;
    const tone = advice.length > 0 ? "warning" : "hint";
    list.replaceChildren(...lines.map((line) => element("p", tone, line)));
  }
}
