// Runs on the browser's audio thread, and only copies the input to the worker.

import type { Chunk } from "../protocol.ts";

declare const sampleRate: number;
declare function registerProcessor(name: string, processor: new () => object): void;
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}

registerProcessor(
  "feed",
  class extends AudioWorkletProcessor {
    process([planes = []]: Float32Array[][]): boolean {
      const channels = planes.length;
      const samples = new Float32Array(channels * (planes[0]?.length ?? 0));
      planes.forEach((plane, channel) => {
        plane.forEach((sample, frame) => (samples[frame * channels + channel] = sample));
      });
      const chunk: Chunk = { samples, rate: sampleRate, channels };
      if (channels > 0) this.port.postMessage(chunk, [samples.buffer]);
      return true;
    }
  },
);
