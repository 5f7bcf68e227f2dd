// Makes one kind of stream of either kind of feed.

import type { Chunk, Feed } from "../protocol.ts";

export interface Chunks {
  /** None once the input has ended or is closed. */
  next(): Promise<Chunk | undefined>;
  close(): void;
}

export function chunksOf(feed: Feed): Chunks {
  const reader = (feed instanceof MessagePort ? streamOf(feed) : feed).getReader();
  return {
    async next() {
      const { value } = await reader.read();
      return value && ("samples" in value ? value : interleaved(value));
    },
    close: () => void reader.cancel(),
  };
}

function streamOf(port: MessagePort): ReadableStream<Chunk> {
  return new ReadableStream({
    start(stream) {
      port.onmessage = ({ data }: MessageEvent<Chunk>) => {
        stream.enqueue(data);
      };
    },
    cancel() {
      port.onmessage = null;
      port.close();
    },
  });
}

function interleaved(audio: AudioData): Chunk {
  const { numberOfChannels: channels, numberOfFrames: frames, sampleRate: rate } = audio;
  const time = audio.timestamp / 1e6;
  const samples = new Float32Array(frames * channels);
  // This is the one format that every browser must convert to.
  const plane = new Float32Array(frames);
  for (let channel = 0; channel < channels; channel++) {
    audio.copyTo(plane, { planeIndex: channel, format: "f32-planar" });
    plane.forEach((sample, frame) => (samples[frame * channels + channel] = sample));
  }
  audio.close();
  return { samples, rate, channels, time };
}
