// What a tape does on an emulated C64: its loading screens, and whether its programs load.

import type { Boot, Report, Screen } from "../protocol.ts";
import { copyOf, element, find, part, setText } from "./dom.ts";
import { clock, sentence } from "./format.ts";
import type { Outputs } from "./outputs.ts";

export class Emulation {
  /** Each as a data URL. A loader that has read the tape shows its screens again when it boots. */
  private readonly screens = new Set<string>();

  constructor(
    private readonly view: HTMLElement,
    private readonly outputs: Outputs,
  ) {}

  set isRunning(isRunning: boolean) {
    this.view.ariaBusy = isRunning ? "true" : null;
  }

  take(report: Report): void {
    if (report.kind === "screen") this.addScreen(report);
    if (report.kind === "boot") this.addBoot(report);
    if (report.kind === "crashed" || report.kind === "refused") {
      this.addLine("warning", sentence(`the emulation has failed: ${report.message}`));
    }
  }

  private addScreen({ at, bytes }: Screen): void {
    const url = `data:image/png;base64,${btoa(Array.from(bytes, (it) => String.fromCharCode(it)).join(""))}`;
    if (this.screens.has(url)) return;
    this.screens.add(url);
    const name = `screen-${this.screens.size}.png`;
    this.outputs.add(name, new Blob([bytes]));
    const link = copyOf("screen");
    Object.assign(link, { href: url, download: name, title: `Download ${name}` });
    find(link, "img", HTMLImageElement).src = url;
    setText(link, "span", `Loading screen at ${clock(at)}`);
    part(this.view, ".screens").append(link);
  }

  private addBoot({ at, loads, message }: Boot): void {
    this.addLine(loads ? "loads" : "warning", `${clock(at)} · ${sentence(message)}`);
  }

  private addLine(tone: string, text: string): void {
    part(this.view, ".boots").append(element("li", tone, text));
  }
}
