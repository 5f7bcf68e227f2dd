// Listening, through Chromium's fake capture device.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { type TestContext, test } from "node:test";
import type { Page } from "playwright-core";
import * as ui from "./browser.ts";
import { decoded, encoded, holds, sample, written } from "./command.ts";

const PROGRAMS = [sample("stripes.prg"), sample("guess.prg")];
const TAPE = encoded("tape.wav", ...PROGRAMS, "--loader", "rasterload");

async function listen(
  t: TestContext,
  answer: "allow" | "deny",
  first?: string,
  tape = TAPE,
): Promise<Page> {
  const browser = await ui.launch(
    "--use-fake-device-for-media-stream",
    `--use-fake-ui-for-media-stream=${answer}`,
    `--use-file-for-fake-audio-capture=${tape}%noloop`,
  );
  const page = await ui.visit(t, browser, { first });
  t.after(() => browser.close());
  await ui.button(page, "Listen").click();
  return page;
}

async function assertWholeTape(page: Page): Promise<void> {
  await page.locator(".tape[data-state=listening] .file").nth(1).waitFor();
  await ui.button(page, "Finish").click();
  const tape = await ui.finished(page);
  assert.deepEqual(await ui.statuses(tape), ["ok", "ok"]);
  assert.deepEqual(await tape.locator(".notice").allInnerTexts(), []);
  const recording = await ui.download(tape, "Recording");
  for (const files of [await ui.everything(tape), decoded(recording).folder]) {
    for (const program of PROGRAMS) assert.ok(holds(files, program));
  }
}

test("files come while the tape plays, and the recording gives them again", async (t) => {
  const page = await listen(t, "allow");
  await page.locator(".level .value", { hasText: "Good" }).waitFor();
  await page.locator(".head .figure", { hasText: /best \d+/ }).waitFor();
  assert.ok(await ui.asksBeforeLeaving(page));
  await ui.assertAccessible(page);
  await assertWholeTape(page);
  assert.ok(!(await ui.asksBeforeLeaving(page)));
});

test("no audio is lost while the page's own thread stands still", async (t) => {
  const page = await listen(t, "allow");
  await page.locator(".level .value", { hasText: "Good" }).waitFor();
  await page.evaluate("for (const end = Date.now() + 6000; Date.now() < end; );");
  await assertWholeTape(page);
});

test("a browser that cannot hand a track to a worker records through a worklet", async (t) => {
  const page = await listen(t, "allow", "delete globalThis.MediaStreamTrackProcessor");
  await page.locator(".tape[data-state=listening] .file").waitFor();
  await ui.button(page, "Finish").click();
  const tape = await ui.finished(page);
  const { statuses } = decoded(await ui.download(tape, "Recording"));
  assert.deepEqual(await ui.statuses(tape), statuses);
});

test("a tape at double speed is warned of, and a button puts its recording right", async (t) => {
  const wav = readFileSync(encoded("fast.wav", sample("hello.prg"), "--rate", "24000"));
  // The rate, and the bytes a second.
  for (const at of [24, 28]) wav.writeUInt32LE(2 * wav.readUInt32LE(at), at);
  const page = await listen(t, "allow", undefined, written("fast.wav", wav));
  await page.locator(".counter", { hasText: /0:(1[89]|[2-5])/ }).waitFor();
  await ui.button(page, "Finish").click();
  await ui.button(page, "Put it right and read again").click();
  assert.ok(holds(await ui.everything(await ui.finished(page, 2)), sample("hello.prg")));
});

test("processing that stays on is warned of", async (t) => {
  const first = "MediaStreamTrack.prototype.getSettings = () => ({ autoGainControl: true })";
  const page = await listen(t, "allow", first);
  assert.match(await page.locator(".notice").innerText(), /would not turn off automatic gain/);
});

test("a denied microphone says what to do", async (t) => {
  const page = await listen(t, "deny");
  assert.match(await page.locator(".notice").innerText(), /not allowed to listen.*Allow it/);
});
