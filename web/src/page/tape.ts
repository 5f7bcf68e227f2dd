// One tape on the page: its progress, picture, files and downloads.

import type { Picture, Problem, Report, Retry, Status, Summary, TapeFile } from "../protocol.ts";
import { copyOf, element, find, onClick, part, setText } from "./dom.ts";
import { Emulation } from "./emulation.ts";
import { fileRow } from "./file-row.ts";
import { clock, count } from "./format.ts";
import { type Notice, announce, noticeView } from "./notice.ts";
import { Outputs } from "./outputs.ts";
import { MEANINGS, badge } from "./status.ts";
import { TapePicture } from "./tape-picture.ts";
import { crash, refusal, remarks, retryWords, warning } from "./verdict.ts";

export type State = "waiting" | "reading" | "listening" | "done" | "failed";

const RECORDING = "recording.wav";
/** The report in the ZIP has the rest. */
const MOST_PROBLEMS = 12;
/** A shorter listing is only the line that starts machine code. */
const WORTH_OPENING_BYTES = 60;

export class Tape {
  readonly view = copyOf("tape");
  readonly outputs = new Outputs();
  /** The name of its folder in a ZIP. */
  folder = "tape-files";
  isCancelled = false;
  /** The best TAP of it, once it is read, if it has files for a C64. */
  tap: Blob | undefined;
  onRetry: ((retry: Retry) => void) | undefined;
  readonly emulation = new Emulation(part(this.view, ".emulation"), this.outputs);
  private readonly picture = new TapePicture(part(this.view, ".picture"));
  private readonly progress = find(this.view, "progress", HTMLProgressElement);
  private readonly statuses: Status[] = [];
  private problems = 0;
  private hasOpenListing = false;

  constructor(
    readonly title: string,
    private readonly takes = 1,
  ) {
    setText(this.view, "h2", title);
    this.view.setAttribute("aria-label", title);
    const zip = onClick(this.view, ".save-zip", async () => {
      if (zip.ariaBusy) return;
      zip.ariaBusy = "true";
      await Outputs.saveZip(`${this.folder}.zip`, [[this.folder, this.outputs]]);
      zip.ariaBusy = null;
    });
    this.enter("waiting", "Waiting its turn");
  }

  get state(): State {
    return this.view.dataset.state as State;
  }

  get isBusy(): boolean {
    return this.state !== "done" && this.state !== "failed";
  }

  /** Until then, the library listens for the tape's speed and direction, and cannot be stopped. */
  get hasBegun(): boolean {
    return !part(this.view, ".picture").hidden || this.statuses.length > 0;
  }

  enter(state: State, words: string): void {
    this.view.dataset.state = state;
    setText(this.view, ".state", words);
  }

  take(report: Report): void {
    switch (report.kind) {
      case "output":
        this.outputs.add(report.path, new Blob([report.bytes]));
        break;
      case "file":
        this.addFile(report);
        break;
      case "picture":
        this.advance(report);
        break;
      case "problem":
        this.addProblem(report);
        break;
      case "screen":
        this.emulation.take(report);
        break;
      case "done":
        this.finish(report);
        break;
      case "refused":
        this.fail(refusal("This cannot be read as a tape.", report.message));
        break;
      case "crashed":
        this.fail(crash(report.message));
        break;
      default:
    }
  }

  say(notice: Notice): void {
    const [view, { retry }] = [noticeView(notice), notice];
    if (retry) {
      const button = element("button", "retry", retryWords(retry).offer);
      button.addEventListener("click", () => this.onRetry?.(retry));
      const later = element("span", "later", "That can be dealt with once this run has ended.");
      part(view, "p").append(later, button);
    }
    part(this.view, ".notices").append(view);
  }

  addRecording(wav: Blob): void {
    this.outputs.add(RECORDING, wav);
    this.outputs.treasure(RECORDING);
    this.offer(".save-recording", RECORDING);
  }

  private advance(picture: Picture): void {
    this.picture.show(picture);
    if (this.state !== "reading" || this.isCancelled) return;
    const { end, length } = picture;
    if (this.takes > 1 && length !== null && end >= length - 1) {
      this.progress.removeAttribute("value");
      this.enter("reading", "Reading the other takes, and merging");
    } else if (length === null) {
      this.enter("reading", `Reading ${clock(end)}`);
    } else {
      this.progress.value = end / Math.max(end, length);
      this.enter("reading", `Reading ${clock(end)} of ${clock(Math.max(end, length))}`);
    }
  }

  private addFile(file: TapeFile): void {
    const row = fileRow(file, this.outputs);
    part(this.view, ".files").append(row);
    this.picture.addFile(file, row);
    this.outputs.treasure(file.path);
    part(this.view, ".save-zip").hidden = false;
    const listing = file.listing === null ? undefined : this.outputs.get(file.listing);
    if (!this.hasOpenListing && listing && listing.size > WORTH_OPENING_BYTES) {
      this.hasOpenListing = find(row, "details", HTMLDetailsElement).open = true;
    }
    this.statuses.push(file.status);
    this.tally();
    if (this.state === "listening") announce(`Found ${file.name ?? "a file"}: ${file.status}`);
  }

  private tally(): void {
    const badges = (Object.keys(MEANINGS) as Status[]).flatMap((status) => {
      const howMany = this.statuses.filter((it) => it === status).length;
      const view = badge(status);
      view.prepend(`${howMany} `);
      return howMany > 0 ? [view] : [];
    });
    part(this.view, ".tally").replaceChildren(...badges);
  }

  private addProblem(problem: Problem): void {
    if (++this.problems < MOST_PROBLEMS) {
      this.say(warning(problem));
    } else if (this.problems === MOST_PROBLEMS) {
      this.say({ tone: "warning", title: "There are more warnings than fit here." });
    }
  }

  private finish(summary: Summary): void {
    const files = this.statuses.length;
    const found = files > 0 ? count(files, "file") : "No files";
    const length = clock(summary.seconds);
    const words = this.isCancelled
      ? `Cancelled at ${length}. ${found} kept`
      : `${found} in ${length} of ${summary.machine === null ? "" : `${summary.machine} `}tape`;
    this.enter("done", this.takes > 1 ? `${words}, from ${this.takes} takes` : words);
    announce(`${this.title}: ${words}. ${part(this.view, ".tally").innerText}`);
    if (files === 0 && this.isCancelled) return;
    for (const notice of remarks(summary, files)) this.say(notice);
    if (files === 0 && summary.unread === null) return;
    if (summary.tap !== null) {
      // The library has made this name safe for any file system.
      this.folder = summary.tap.replace(/\.tap$/, "-files");
      if (files === 0) this.outputs.treasure(summary.tap);
      else if (summary.machine?.endsWith("C64") ?? true)
        this.tap = this.outputs.get(summary.clean ?? summary.tap);
      this.offer(".save-tap", summary.tap);
    }
    if (summary.clean !== null) this.offer(".save-clean", summary.clean);
    if (summary.t64 !== null) this.offer(".save-t64", summary.t64);
    // Several disks are left to the ZIP.
    const [disk, second] = summary.d64;
    if (disk && !second) this.offer(".save-d64", disk);
    part(this.view, ".save-zip").hidden = false;
  }

  private fail(notice: Notice): void {
    this.enter("failed", this.statuses.length > 0 ? "Read in part" : "Not read");
    this.say(notice);
    announce(`${this.title}: ${notice.title}`);
  }

  private offer(selector: string, path: string): void {
    const button = onClick(this.view, selector, () => {
      this.outputs.save(path);
    });
    button.hidden = false;
  }
}
