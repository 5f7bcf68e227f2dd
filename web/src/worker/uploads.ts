// Reads the page's files for the module, a piece at a time.

import type { Upload } from "../protocol.ts";

/** Each read is a round trip to the browser's own process, so it pays to ask for much. */
const LONGEST_READ = 8 << 20;
const SHORTEST_READ = 256 << 10;

interface Piece {
  id: number;
  offset: number;
  bytes: Uint8Array;
}

export class Uploads {
  private readonly files = new Map<number, Blob>();
  private piece: Piece = { id: -1, offset: 0, bytes: new Uint8Array() };

  /** Gives the upload as the module knows it. */
  add({ id, file }: Upload): { id: number; size: number } {
    this.files.set(id, file);
    return { id, size: file.size };
  }

  /** Fills some of `into`, and gives the count; or -1 if the file cannot be read. */
  read(id: number, offset: number, into: Uint8Array): number {
    const skipped = offset - this.piece.offset;
    const held = this.piece.bytes.length;
    if (id !== this.piece.id || skipped < 0 || skipped >= held) {
      // A reader that jumps about would waste most of a long read.
      const goesOn = id === this.piece.id && skipped === held;
      const length = Math.min(Math.max(goesOn ? 2 * held : 0, SHORTEST_READ), LONGEST_READ);
      const slice = this.files.get(id)?.slice(offset, offset + length);
      if (!slice) return -1;
      try {
        const bytes = new Uint8Array(new FileReaderSync().readAsArrayBuffer(slice));
        this.piece = { id, offset, bytes };
      } catch {
        return -1;
      }
    }
    const from = offset - this.piece.offset;
    const bytes = this.piece.bytes.subarray(from, from + into.length);
    into.set(bytes);
    return bytes.length;
  }
}
