// Recordings and tape images give the same files as the command.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import type { Locator } from "playwright-core";
import * as ui from "./browser.ts";
import * as command from "./command.ts";
import { NEEDS_CORPUS, corpus, encoded, holds, sample, written } from "./command.ts";

const browser = await ui.launch();
after(() => browser.close());

async function assertAsCommand(tape: Locator, ...args: string[]) {
  const expected = command.decoded(...args);
  assert.notEqual(expected.statuses.length, 0);
  assert.deepEqual(await ui.statuses(tape), expected.statuses);
  command.assertSameFiles(await ui.everything(tape), expected.folder);
  return expected;
}

function turboRecording(name: string): string {
  const bytes = Uint8Array.from({ length: 4000 }, (_, at) => Math.imul(at, at * 2654435761) >>> 13);
  return encoded(name, written("noise.prg", bytes), "--loader", "rasterload");
}

/** It is silent for a moment, `share` of the way through. */
function takeWithDropout(name: string, share: number): string {
  const wav = readFileSync(turboRecording(name));
  const at = 2 * Math.round((wav.length * share) / 2);
  return written(name, wav.fill(0, at, at + command.WAV_BYTES_A_SECOND / 50));
}

test("a real recording", NEEDS_CORPUS, async (t) => {
  const page = await ui.visit(t, browser);
  const recording = corpus("tapes/recordings/basic-program.wav");
  await ui.pick(page, [recording]);
  await assertAsCommand(await ui.finished(page), recording);
});

test("a worn turbo tape", NEEDS_CORPUS, async (t) => {
  const page = await ui.visit(t, browser);
  const recording = command.worn(corpus("tapes/turbo/virgin.tap"), "attic");
  await ui.pick(page, [recording]);
  await assertAsCommand(await ui.finished(page), recording);
});

test("a tape that only its own loader reads", async (t) => {
  const page = await ui.visit(t, browser);
  await ui.pick(page, [sample("demo.tap")]);
  const tape = await ui.finished(page);
  await tape.getByText("SUNSET loads to its end").waitFor();
  const { loaders } = await assertAsCommand(tape, sample("demo.tap"));
  assert.ok(loaders.includes("own-loader"));
  assert.equal(await tape.locator(".screen").count(), 1);
});

test("a commercial tape of a known format shows its loading screen", NEEDS_CORPUS, async (t) => {
  const page = await ui.visit(t, browser);
  const tap = corpus("tapes/turbo/burner.tap");
  await ui.pick(page, [tap]);
  await page.getByText("loads to its end").waitFor();
  const files = await ui.everything(await ui.finished(page));
  assert.ok(files.has("screen-1.png"));
  assert.deepEqual(
    files.get("screen-1.png"),
    command.decoded("--boot", tap).folder.get("screen-1.png"),
  );
});

test("a tape that runs backwards at double speed is put right", NEEDS_CORPUS, async (t) => {
  const page = await ui.visit(t, browser);
  const path = join(command.scratch(), "odd.wav");
  execFileSync("sox", [
    encoded("a.wav", sample("hello.prg")),
    path,
    "gain",
    "-6",
    "speed",
    "2",
    "reverse",
  ]);
  await ui.pick(page, [path]);
  const tape = await ui.finished(page);
  assert.match(await tape.locator(".notice").first().innerText(), /runs backwards at .* times/);
  assert.ok(holds(await ui.everything(tape), sample("hello.prg")));
});

test("with a tape in each channel, a button reads the other", NEEDS_CORPUS, async (t) => {
  const page = await ui.visit(t, browser);
  const path = join(command.scratch(), "two.wav");
  const sides = [encoded("a.wav", sample("hello.prg")), turboRecording("b.wav")];
  execFileSync("sox", ["--combine", "merge", ...sides, path]);
  await ui.pick(page, [path]);
  await ui.button(page, "Read the right channel").click();
  await ui.finished(page, 2);
  assert.deepEqual(await page.locator(".name").allInnerTexts(), ["No name", "HELLO"]);
  assert.doesNotMatch(await page.locator("#tapes").innerText(), /--channel/);
});

test("each kind of compressed audio", NEEDS_CORPUS, async (t) => {
  const page = await ui.visit(t, browser);
  const wav = encoded("turbo.wav", sample("stripes.prg"), "--loader", "rasterload");
  for (const [at, ending] of ["flac", "mp3", "ogg", "opus", "m4a"].entries()) {
    const path = wav.replace(/wav$/, ending);
    execFileSync("ffmpeg", ["-v", "error", "-i", wav, path]);
    await ui.pick(page, [path]);
    const files = await ui.everything(await ui.finished(page, at + 1));
    assert.ok(holds(files, sample("stripes.prg")), ending);
  }
});

test("a damaged file tells its cause, and a second take mends it", async (t) => {
  const page = await ui.visit(t, browser);
  const [first, second] = [takeWithDropout("a.wav", 0.5), takeWithDropout("b.wav", 0.7)];
  await ui.pick(page, [first]);
  const tape = await ui.finished(page);
  assert.deepEqual(await ui.statuses(tape), ["damaged"]);
  assert.match(await tape.locator(".cause").innerText(), /the signal drops out.*another take/);

  await ui.pick(page, [second], "Add a take");
  const merged = await assertAsCommand(await ui.finished(page, 2), "--merge", first, second);
  assert.deepEqual(merged.statuses, ["repaired"]);
  await ui.assertAccessible(page);
});

test("the tapes in a ZIP are read each, or merged", async (t) => {
  const page = await ui.visit(t, browser);
  const zip = join(command.scratch(), "takes.zip");
  const takes = [takeWithDropout("a.wav", 0.5), takeWithDropout("b.wav", 0.7)];
  execFileSync("python3", ["-m", "zipfile", "--create", zip, ...takes]);
  await ui.pick(page, [zip]);
  await ui.button(page, "Read each").click();
  await ui.finished(page, 2);
  await ui.pick(page, [zip]);
  await ui.button(page, "Merge as takes").click();
  await ui.finished(page, 3);
  assert.deepEqual(await ui.statuses(page.locator("#tapes")), ["repaired", "damaged", "damaged"]);
});

test("a dropped file is read, and leaving asks until it is saved", async (t) => {
  const page = await ui.visit(t, browser);
  await ui.button(page, "Choose files").waitFor();
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files: [sample("hello.wav")], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"] as const) {
    await session.send("Input.dispatchDragEvent", { type, x: 20, y: 20, data });
  }
  const tape = await ui.finished(page);
  assert.ok(await ui.asksBeforeLeaving(page));
  const name = (await tape.locator(".file .save").getAttribute("aria-label")) ?? "";
  assert.deepEqual(readFileSync(await ui.download(tape, name)), readFileSync(sample("hello.prg")));
  assert.ok(!(await ui.asksBeforeLeaving(page)));
  assert.match(readFileSync(await ui.download(tape, "TAP"), "latin1"), /^C64-TAPE-RAW/);
});

/** A recording of 4 GB, whose silent rest takes no room on the disk. */
function lengthened(wav: Buffer): string {
  const size = 4e9;
  wav.writeUInt32LE(size - 8, 4);
  wav.writeUInt32LE(size - command.WAV_HEADER, command.WAV_HEADER - 4);
  const path = written("long.wav", wav);
  truncateSync(path, size);
  return path;
}

test("Cancel ends the search for a first block, and the next tape is read", async (t) => {
  const page = await ui.visit(t, browser);
  const header = readFileSync(encoded("a.wav", sample("hello.prg"))).subarray(
    0,
    command.WAV_HEADER,
  );
  await ui.pick(page, [lengthened(header)]);
  await ui.button(page.locator(".tape[data-state=reading]"), "Cancel").click();
  await ui.pick(page, [sample("hello.wav")]);
  assert.deepEqual(await ui.statuses(await ui.finished(page, 2)), ["ok"]);
});

test("Cancel keeps what was read", async (t) => {
  const page = await ui.visit(t, browser);
  await ui.pick(page, [lengthened(readFileSync(encoded("a.wav", sample("hello.prg"))))]);
  await page.locator(".file").waitFor();
  await ui.button(page, "Cancel").click();
  const tape = await ui.finished(page);
  assert.match(await tape.locator(".state").innerText(), /^Cancelled at .* 1 file kept/);
  assert.ok(holds(await ui.everything(tape), sample("hello.prg")));
});
