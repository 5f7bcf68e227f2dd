// The other side of `web/engine/src/host.rs`.

import type { Report, Retry } from "../protocol.ts";
import { Uploads } from "./uploads.ts";

export type Request =
  | { kind: "list"; upload: object }
  | { kind: "decode"; takes: object[]; retry: Retry }
  | { kind: "boot"; take: object }
  | { kind: "listen"; name: string; rate: number; channels: number }
  | { kind: "step" | "hear" | "forget-best" | "show" | "stop" };

interface Exports {
  memory: WebAssembly.Memory;
  call: (requestLength: number, sampleCount: number) => number;
}

const NO_SAMPLES = new Float32Array();
const encoder = new TextEncoder();
const decoder = new TextDecoder();

export function report(message: Report): void {
  postMessage(message, "bytes" in message ? [message.bytes.buffer] : []);
}

/** An instance of the module. Its messages go straight to the page. */
export class Library {
  readonly uploads = new Uploads();
  private exports!: Exports;
  private request = new Uint8Array();
  private samples: Float32Array = NO_SAMPLES;

  static async start(module: WebAssembly.Module): Promise<Library> {
    const library = new Library();
    const instance = await WebAssembly.instantiate(module, { host: library.imports() });
    library.exports = instance.exports as unknown as Exports;
    return library;
  }

  /** Serves a request, and says whether a tape is still being read. */
  call(request: Request, samples: Float32Array = NO_SAMPLES): boolean {
    this.request = encoder.encode(JSON.stringify(request));
    this.samples = samples;
    return this.exports.call(this.request.length, samples.length) !== 0;
  }

  /** An address above 2 GiB arrives as a negative number. */
  private memory(address: number, length: number): Uint8Array {
    return new Uint8Array(this.exports.memory.buffer, address >>> 0, length >>> 0);
  }

  private imports(): WebAssembly.ModuleImports {
    return {
      fetch: (request: number, samples: number) => {
        const { buffer, byteOffset, byteLength } = this.samples;
        this.memory(request, this.request.length).set(this.request);
        this.memory(samples, byteLength).set(new Uint8Array(buffer, byteOffset, byteLength));
      },
      read: (upload: number, offset: number, into: number, room: number) =>
        this.uploads.read(upload, offset, this.memory(into, room)),
      send: (json: number, jsonLength: number, bytes: number, length: number) => {
        const message = JSON.parse(decoder.decode(this.memory(json, jsonLength))) as object;
        report({ ...message, bytes: this.memory(bytes, length).slice() } as Report);
      },
    };
  }
}
