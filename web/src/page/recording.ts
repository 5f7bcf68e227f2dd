// The audio of a live run. Its pieces are blobs, which the browser may keep on disk.

import type { Recorded } from "../protocol.ts";

const HEADER_BYTES = 44;
/** As a size, this tells a reader to go on to the end of the file. */
const TOO_LONG = 0xffff_ffff;

export class Recording {
  private readonly pieces: Recorded[] = [];

  add(piece: Recorded): void {
    if (piece.pcm.size > 0) this.pieces.push(piece);
  }

  /** All of it so far. */
  wav(): Blob | undefined {
    if (!this.pieces[0]) return undefined;
    const { rate, channels } = this.pieces[0];
    const pcm = new Blob(this.pieces.map((piece) => piece.pcm));
    const bytes = new TextEncoder().encode("RIFF....WAVEfmt ....................data....");
    const header = new DataView(bytes.buffer);
    header.setUint32(4, Math.min(pcm.size + HEADER_BYTES - 8, TOO_LONG), true);
    header.setUint32(16, 16, true);
    header.setUint16(20, 1, true);
    header.setUint16(22, channels, true);
    header.setUint32(24, rate, true);
    header.setUint32(28, rate * channels * 2, true);
    header.setUint16(32, channels * 2, true);
    header.setUint16(34, 16, true);
    header.setUint32(40, Math.min(pcm.size, TOO_LONG), true);
    return new Blob([bytes, pcm]);
  }
}
