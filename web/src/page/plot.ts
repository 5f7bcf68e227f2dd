// The scrolling plot of pulse lengths.

import type { MonitorState } from "../protocol.ts";
import { blank, styleOf } from "./dom.ts";

const RULE_CYCLES = 200;
/** So many pulses in a dot draw it at full brightness. */
const BRIGHTEST = 40;
const LEAST_COLUMN_WIDTH = 2;

export function drawPlot(canvas: HTMLCanvasElement, state: MonitorState): void {
  const pen = blank(canvas);
  if (!pen) return;
  const { clientWidth: width, clientHeight: height } = canvas;
  const { shortest, longest, columns, bytes } = state;
  const y = (cycles: number) => ((longest - cycles) / (longest - shortest)) * height;

  const column = Math.max(width / columns, LEAST_COLUMN_WIDTH);
  const dots = new Uint16Array(bytes.buffer);
  pen.fillStyle = styleOf(canvas, "--phosphor");
  for (let at = 0; at < dots.length; at += 3) {
    const [age = 0, cycles = 0, count = 0] = dots.subarray(at, at + 3);
    pen.globalAlpha = Math.min(Math.sqrt(count / BRIGHTEST), 1);
    pen.fillRect(width - (age + 1) * column, y(cycles) - 2.5, column, 2.5);
  }

  pen.fillStyle = styleOf(canvas, "color");
  const step = RULE_CYCLES * Math.ceil(longest / RULE_CYCLES / 7);
  for (let cycles = step; y(cycles) > 16; cycles += step) {
    pen.globalAlpha = 0.18;
    pen.fillRect(0, Math.round(y(cycles)), width, 1);
    pen.globalAlpha = 1;
    pen.fillText(String(cycles), 2, y(cycles) - 4);
  }
}
