// A live run: the input's audio goes to the library and to the recording.

import type { Chunk } from "../protocol.ts";
import type { Chunks } from "./feed.ts";
import { type Library, report } from "./library.ts";

/** One column of the pulse plot. */
const BATCH_SECONDS = 0.08;
/** Batches to each piece of the recording, and to each new picture of the tape. */
const BATCHES_A_PIECE = 12;
/** The times of capture jitter by less than this. */
const LEAST_LOSS_SECONDS = 0.25;
const FULL_SCALE = 0x8000;

export async function listen(library: Library, name: string, chunks: Chunks): Promise<void> {
  let chunk = await chunks.next();
  if (!chunk) return;
  const { rate, channels } = chunk;
  if (!library.call({ kind: "listen", name, rate, channels })) return;
  const deck = new Deck(library, rate, channels);
  try {
    while (chunk && deck.take(chunk)) chunk = await chunks.next();
    deck.hear();
  } finally {
    deck.handOver();
  }
  library.call({ kind: "stop" });
}

class Deck {
  private batch: Float32Array[] = [];
  private piece: Int16Array<ArrayBuffer>[] = [];
  private waiting = 0;
  private seconds = 0;
  /** When the next chunk should have been captured. */
  private due: number | undefined;

  constructor(
    private readonly library: Library,
    private readonly rate: number,
    private readonly channels: number,
  ) {}

  /** Says whether the run can go on. */
  take({ samples, rate, channels, time }: Chunk): boolean {
    if (rate !== this.rate || channels !== this.channels) {
      this.warn("the input changed its rate or its channels, so listening ended");
      return false;
    }
    const lost = time === undefined || this.due === undefined ? 0 : time - this.due;
    if (lost > LEAST_LOSS_SECONDS) {
      this.warn(`the input lost ${lost.toFixed(1)} seconds of audio; close other programs`);
    }
    const length = samples.length / channels / rate;
    this.due = time === undefined ? undefined : time + length;
    this.seconds += length;
    this.batch.push(samples);
    this.waiting += samples.length;
    if (this.waiting >= BATCH_SECONDS * rate * channels) this.hear();
    if (this.piece.length >= BATCHES_A_PIECE) {
      this.handOver();
      this.library.call({ kind: "show" });
    }
    return true;
  }

  /** The library hears exactly what is recorded, so the recording gives the same files again. */
  hear(): void {
    const pcm = new Int16Array(this.waiting);
    let at = 0;
    for (const samples of this.batch) {
      for (const sample of samples) {
        pcm[at++] = Math.max(
          -FULL_SCALE,
          Math.min(Math.round(sample * FULL_SCALE), FULL_SCALE - 1),
        );
      }
    }
    [this.batch, this.waiting] = [[], 0];
    this.piece.push(pcm);
    const heard = new Float32Array(pcm).map((sample) => sample / FULL_SCALE);
    this.library.call({ kind: "hear" }, heard);
  }

  /** The page keeps the recording, so that it outlasts a crash of this worker. */
  handOver(): void {
    const { rate, channels } = this;
    report({ kind: "recorded", pcm: new Blob(this.piece.splice(0)), rate, channels });
  }

  private warn(message: string): void {
    report({ kind: "problem", at: this.seconds, message });
  }
}
