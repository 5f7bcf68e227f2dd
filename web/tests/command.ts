// Makes tapes for the tests, and has the command read them for comparison.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "../..");
const COMMAND = process.env.PRESSPLAY ?? join(ROOT, "target/debug/pressplay");
const CORPUS = process.env.PRESSPLAY_CORPUS;
export const NEEDS_CORPUS = { skip: !CORPUS && "PRESSPLAY_CORPUS is not set" };
/** Those of `encode`'s WAV, which is 16-bit mono. */
export const [WAV_HEADER, WAV_BYTES_A_SECOND] = [44, 88_200];
/** Floating point differs in its last bit between targets, so a pulse may round the other way. */
const MOST_ROUNDED_SHARE = 0.001;
/** A second reading may take a faint pulse for signal on one target, and not on the other. */
const MOST_GAINED_PULSES = 2;

const temporary = mkdtempSync(join(tmpdir(), "pressplay-web-"));
process.on("exit", () => {
  rmSync(temporary, { recursive: true });
});

export const scratch = () => mkdtempSync(join(temporary, "test-"));
export const sample = (name: string) => join(ROOT, "samples", name);
export const corpus = (path: string) => join(CORPUS ?? "", path);

export function written(name: string, bytes: Uint8Array | string): string {
  const path = join(scratch(), name);
  writeFileSync(path, bytes);
  return path;
}

export function encoded(name: string, ...args: string[]): string {
  const path = join(scratch(), name);
  execFileSync(COMMAND, ["encode", ...args, "-o", path], { stdio: "pipe" });
  return path;
}

export function worn(tape: string, condition: string): string {
  const path = join(scratch(), `${condition}.wav`);
  execFileSync("python3", [corpus("tools/wear.py"), tape, path, condition]);
  return path;
}

export type Folder = Map<string, Buffer>;

export function folder(path: string): Folder {
  return new Map(readdirSync(path).map((name) => [name, readFileSync(join(path, name))]));
}

export function holds(files: Folder, path: string): boolean {
  return [...files.values()].some((bytes) => bytes.equals(readFileSync(path)));
}

/** The bytes that differ, allowing for one place at which a few are lost or gained. */
function changedBytes(actual: Buffer, expected: Buffer): number {
  const [long, short] = actual.length < expected.length ? [expected, actual] : [actual, expected];
  const gained = long.length - short.length;
  assert.ok(gained <= MOST_GAINED_PULSES, `one TAP has ${gained} bytes more`);
  let changed = short.filter((byte, at) => byte !== long[at + gained]).length;
  let fewest = changed;
  short.forEach((byte, at) => {
    changed += Number(byte !== long[at]) - Number(byte !== long[at + gained]);
    fewest = Math.min(fewest, changed);
  });
  return fewest + gained;
}

/** An offset is found by its time, which may round to the next pulse. */
function assertSameIndex(actual: string, expected: string): void {
  const offset = /^0x[0-9a-f]+/gim;
  assert.equal(actual.replace(offset, ""), expected.replace(offset, ""));
  const offsets = (text: string) => (text.match(offset) ?? []).map(Number);
  const wanted = offsets(expected);
  const misses = offsets(actual).map((found, line) => Math.abs(found - (wanted[line] ?? NaN)));
  assert.ok(Math.max(0, ...misses) <= 1 + MOST_GAINED_PULSES, `${actual} is not ${expected}`);
}

export function assertSameFiles(actual: Folder, expected: Folder): void {
  assert.deepEqual([...actual.keys()].sort(), [...expected.keys()].sort());
  for (const [name, bytes] of actual) {
    const other = expected.get(name) ?? Buffer.of();
    if (name.endsWith(".tap")) {
      const changed = changedBytes(bytes, other);
      assert.ok(changed <= bytes.length * MOST_ROUNDED_SHARE, `${changed} bytes of ${name} differ`);
    } else if (name.endsWith(".idx")) {
      assertSameIndex(bytes.toString(), other.toString());
    } else if (!name.startsWith("report.")) {
      // The reports name the input's path.
      assert.ok(bytes.equals(other), name);
    }
  }
}

interface Line {
  event: string;
  status: string;
  loader: string;
}

export function decoded(...args: string[]) {
  const output = scratch();
  const run = spawnSync(COMMAND, ["decode", "--json", "--tap", "--d64", "-o", output, ...args], {
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  assert.ok(run.status === 0 || run.status === 1, run.stderr);
  const lines = run.stdout.trim().split("\n");
  const files = lines.map((line) => JSON.parse(line) as Line).filter((it) => it.event === "file");
  return {
    statuses: files.map((file) => file.status),
    loaders: files.map((file) => file.loader),
    folder: folder(output),
  };
}
