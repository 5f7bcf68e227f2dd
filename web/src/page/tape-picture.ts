// Pulse lengths along a whole tape, with its blocks and its files beneath them.

import type { Mark, Picture, Span, TapeFile } from "../protocol.ts";
import { blank, element, find, oncePerFrame, part, styleOf } from "./dom.ts";
import { clock } from "./format.ts";
import { MEANINGS } from "./status.ts";

/** Heights in pixels, from the bottom: the times, then the blocks. The pulses get the rest. */
const AXIS = 20;
const LANE = 22;
const LEAST_TICK_GAP = 72;
const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200];
/** A block's height tells its status, as its colour does. The legend has the same shapes. */
const HEIGHTS = { ok: 6, repaired: 11, unverified: 6, damaged: 18, unread: 2 };

export class TapePicture {
  private readonly canvas: HTMLCanvasElement;
  private readonly lane: HTMLElement;
  private readonly fileStatuses = new Set<string>();
  private marks: Mark[] = [];
  private latest: Picture | undefined;
  private drawn: { picture: Picture; image: ImageBitmap } | undefined;
  private readonly redraw = oncePerFrame(() => void this.decodeAndDraw());

  constructor(private readonly root: HTMLElement) {
    this.canvas = find(root, "canvas", HTMLCanvasElement);
    this.lane = part(root, ".lane");
    new ResizeObserver(this.redraw).observe(this.canvas);
  }

  show(picture: Picture): void {
    // A later reading of the same tape replaces the earlier one.
    for (const mark of picture.marks) {
      const covers = (old: Mark) => isWithin((old.start + old.end) / 2, mark);
      if (this.marks.some(covers)) this.marks = this.marks.filter((old) => !covers(old));
      this.marks.push(mark);
    }
    if (picture.marks.length > 0) this.explain();
    this.latest = picture;
    this.root.hidden = false;
    this.redraw();
  }

  /** Marks a file's place, which leads to its `row`. */
  addFile(file: TapeFile, row: HTMLElement): void {
    const name = element("bdi", "", ` ${file.name ?? ""}`);
    const tab = element("span", "tab", element("span", "", String(file.number), name));
    tab.style.setProperty("--from", String(file.start));
    tab.style.setProperty("--to", String(file.end));
    tab.title = `${file.number}. ${file.name ?? file.loader}: ${file.status}`;
    tab.addEventListener("click", () => {
      row.focus({ preventScroll: true });
      row.scrollIntoView({ block: "center" });
    });
    row.addEventListener("pointerenter", () => tab.classList.toggle("lit", true));
    row.addEventListener("pointerleave", () => tab.classList.toggle("lit", false));
    this.lane.append(tab);
    if (this.fileStatuses.has(file.status)) return;
    this.fileStatuses.add(file.status);
    this.explain();
  }

  /** The legend holds only what is on this tape. */
  private explain(): void {
    const shown = new Set([...this.fileStatuses, ...this.marks.map((it) => it.status ?? "unread")]);
    const items = Object.entries(MEANINGS)
      .filter(([word]) => shown.has(word))
      .map(([word, meaning]) => element("li", word, element("b", "", word), `: ${meaning}`));
    part(this.root, ".legend").replaceChildren(...items);
  }

  private async decodeAndDraw(): Promise<void> {
    const picture = this.latest;
    if (picture && picture !== this.drawn?.picture) {
      const image = await createImageBitmap(new Blob([picture.bytes]));
      if (picture.end < (this.drawn?.picture.end ?? 0)) return;
      this.drawn?.image.close();
      this.drawn = { picture, image };
    }
    if (this.drawn) this.draw(this.drawn.picture, this.drawn.image);
  }

  private draw({ start, end, length }: Picture, image: ImageBitmap): void {
    const pen = blank(this.canvas);
    if (!pen) return;
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const seconds = Math.max(end - start, length ?? 0);
    const x = (time: number) => ((time - start) / seconds) * width;
    this.lane.style.setProperty("--start", String(start));
    this.lane.style.setProperty("--seconds", String(seconds));

    pen.imageSmoothingQuality = "high";
    pen.drawImage(image, 0, 0, x(end), height - AXIS - LANE);

    for (const [status, tall] of Object.entries(HEIGHTS)) {
      pen.fillStyle = pen.strokeStyle = styleOf(this.canvas, `--lit-${status}`);
      const top = height - AXIS - 2 - tall;
      for (const mark of this.marks.filter((it) => (it.status ?? "unread") === status)) {
        // A sliver between blocks shows where each ends. Damage must show however short it is.
        const wide = Math.max(x(mark.end) - x(mark.start) - 1, status === "damaged" ? 3 : 1);
        if (status === "unverified") pen.strokeRect(x(mark.start), top + 0.5, wide, tall - 1);
        else pen.fillRect(x(mark.start), top, wide, tall);
      }
    }

    pen.fillStyle = styleOf(this.canvas, "color");
    const step = TICK_SECONDS.find((it) => x(start + it) >= LEAST_TICK_GAP) ?? seconds / 2;
    for (let time = Math.ceil(start / step) * step; x(time) < width - 40; time += step) {
      pen.fillRect(Math.round(x(time)), height - AXIS + 3, 1, 12);
      pen.fillText(clock(time), x(time) + 5, height - 7);
    }
  }
}

function isWithin(time: number, { start, end }: Span): boolean {
  return start <= time && time <= end;
}
