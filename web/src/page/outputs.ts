// The files that a tape has given, and which of them have been downloaded.

import { downloadZip } from "client-zip";
import { element } from "./dom.ts";
import { tell } from "./notice.ts";

/** A browser may ask where to save a file before it reads it. */
const LINK_LIFE_MS = 600_000;

export class Outputs {
  private readonly blobs = new Map<string, Blob>();
  private readonly unsaved = new Set<string>();

  add(path: string, blob: Blob): void {
    this.blobs.set(path, blob);
  }

  get(path: string): Blob | undefined {
    return this.blobs.get(path);
  }

  /** Marks an output as one that people would miss, unlike a listing or a report. */
  treasure(path: string): void {
    this.unsaved.add(path);
  }

  get isUnsaved(): boolean {
    return this.unsaved.size > 0;
  }

  save(path: string): void {
    const blob = this.blobs.get(path);
    if (blob) download(path, blob);
    this.unsaved.delete(path);
  }

  /** Saves a ZIP with a folder for each of `tapes`. */
  static async saveZip(name: string, tapes: [folder: string, Outputs][]): Promise<void> {
    const taken = new Set<string>();
    const members = tapes.flatMap(([wanted, outputs]) => {
      let folder = wanted;
      for (let copy = 2; taken.has(folder.toLowerCase()); copy++) folder = `${wanted}-${copy}`;
      taken.add(folder.toLowerCase());
      return [...outputs.blobs].map(([path, input]) => {
        return { name: `${folder}/${path}`, input, path, outputs };
      });
    });
    try {
      download(name, await downloadZip(members).blob());
      for (const { outputs, path } of members) outputs.unsaved.delete(path);
    } catch {
      const text = "It may be short of memory or disk space. Download the files one by one.";
      tell({ tone: "error", title: "The browser could not make the ZIP.", text });
    }
  }
}

export function download(name: string, blob: Blob): void {
  const link = element("a", "");
  // With any other type, a browser may add an extension of its own.
  link.href = URL.createObjectURL(blob.slice(0, blob.size, "application/octet-stream"));
  link.download = name;
  link.click();
  setTimeout(() => {
    URL.revokeObjectURL(link.href);
  }, LINK_LIFE_MS);
}
