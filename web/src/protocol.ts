// What the page and its workers tell one another. `web/engine/src/message.rs` has the module's side.

export type Status = "ok" | "repaired" | "unverified" | "damaged";
export type Level = "no-signal" | "too-quiet" | "good" | "clipping";
export type Bytes = Uint8Array<ArrayBuffer>;

/** A file that the page was given. */
export interface Upload {
  id: number;
  file: Blob;
}

/** One tape in an upload, which may be an archive of several. */
export interface Take {
  upload: Upload;
  entry: number;
  name: string;
}

/** Another way to read a tape: the command's flags of the same names. */
export interface Retry {
  channel?: number | null;
  speed?: number | null;
  reverse?: boolean;
  clean?: boolean;
}

/** Interleaved samples from an input. */
export interface Chunk {
  samples: Float32Array;
  rate: number;
  channels: number;
  /** When they were captured, in seconds, if the browser says. */
  time?: number;
}

/** An input's audio: straight from its track, or as chunks from an audio worklet. */
export type Feed = ReadableStream<AudioData> | MessagePort;

/** Work that ends with the report `idle` or `crashed`. A worker does one at a time. */
export type Job =
  | { kind: "list"; upload: Upload }
  | { kind: "decode"; takes: Take[]; retry: Retry }
  | { kind: "boot"; take: Take }
  | { kind: "listen"; name: string; feed: Feed };

export type Order = { kind: "stop" } | { kind: "forget-best" };

export type Command = { kind: "job"; module: WebAssembly.Module; job: Job } | Order;

export interface Span {
  start: number;
  end: number;
}

export interface TapeFile extends Span {
  kind: "file";
  number: number;
  name: string | null;
  loader: string;
  content: "program" | "sequential";
  load: number | null;
  length: number;
  status: Status;
  damage: { at: number; cause: string; advice: string; doubtful: number } | null;
  notes: string[];
  path: string;
  listing: string | null;
}

/** A block; or, with no status, signal that no loader took. */
export interface Mark extends Span {
  status: Status | null;
}

export interface Picture extends Span {
  kind: "picture";
  length: number | null;
  marks: Mark[];
  /** A PNG. */
  bytes: Bytes;
}

export interface Reading {
  loader: string;
  name: string | null;
  load: number | null;
  done: number;
  total: number | null;
  secondsLeft: number | null;
}

export interface MonitorState {
  kind: "monitor";
  at: number;
  level: Level | null;
  peakDb: number | null;
  bar: number;
  speed: number | null;
  inverted: boolean | null;
  columns: number;
  shortest: number;
  longest: number;
  reading: Reading | null;
  score: number | null;
  best: number | null;
  turn: string;
  advice: string[];
  hasHeardTape: boolean;
  /** The plot's dots: age, cycles and count, in 16 bits each. */
  bytes: Bytes;
}

export interface Summary {
  kind: "done";
  seconds: number;
  unread: string | null;
  speedCorrected: boolean;
  tap: string | null;
  needClean: number;
  clean: string | null;
  t64: string | null;
  d64: string[];
  machine: string | null;
}

export interface Problem {
  kind: "problem";
  at: number;
  message: string;
  retry?: Retry | null;
}

export interface Screen {
  kind: "screen";
  at: number;
  /** A PNG. */
  bytes: Bytes;
}

/** How a program fared on the emulated C64. */
export interface Boot {
  kind: "boot";
  at: number;
  loads: boolean;
  message: string;
}

/** The next piece of a live recording, as 16-bit samples. */
export interface Recorded {
  kind: "recorded";
  pcm: Blob;
  rate: number;
  channels: number;
}

export type Report =
  | { kind: "tapes"; names: (string | null)[] }
  | { kind: "refused"; message: string }
  | { kind: "output"; path: string; bytes: Bytes }
  | Problem
  | Screen
  | Boot
  | { kind: "crashed"; message: string }
  | { kind: "idle" }
  | TapeFile
  | Picture
  | MonitorState
  | Summary
  | Recorded;
