// The page itself: its messages, its keys, and what it does with names.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { after, test } from "node:test";
import * as ui from "./browser.ts";
import { WAV_HEADER, encoded, sample, written } from "./command.ts";

const browser = await ui.launch();
after(() => browser.close());

test("the welcome is accessible", async (t) => {
  const page = await ui.visit(t, browser);
  await ui.button(page, "Listen").waitFor();
  await ui.assertAccessible(page);
});

test("from a static host, the keyboard alone reads the sample and saves it", async (t) => {
  const server = createServer((_, response) => {
    response.setHeader("Content-Type", "text/html").end(readFileSync(ui.PAGE));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const page = await ui.visit(t, browser, { url });
  await page.locator("#sample").waitFor();

  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  const tape = await ui.finished(page);
  assert.ok((await ui.statuses(tape)).includes("ok"));
  await tape.locator("details[open] pre", { hasText: "PRINT" }).waitFor();
  await tape.locator(".screen").waitFor();
  const download = page.waitForEvent("download");
  for (const key of ["Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  assert.equal((await download).suggestedFilename(), "sample-files.zip");
  await ui.assertAccessible(page);
});

test("names stay text", async (t) => {
  const page = await ui.visit(t, browser);
  const name = "<IMG SRC=X><HR>";
  await ui.pick(page, [encoded("<hr>`a`.tap", sample("hello.prg"), "--name", name)]);
  const tape = await ui.finished(page);
  assert.equal(await tape.locator(".name").innerText(), name);
  assert.equal(await tape.locator("h2").innerText(), "<hr>`a`.tap");
  assert.equal(await page.locator("hr, img").count(), 0);
});

test("a file that is no tape gets a message, and the next is read", async (t) => {
  const page = await ui.visit(t, browser);
  await ui.pick(page, [written("letter.wav", "Dear reader,\n".repeat(50))]);
  const refused = await ui.finished(page);
  assert.match(await refused.innerText(), /cannot be read as a tape.*text.*This page reads/s);

  await ui.pick(page, [
    written("silence.wav", readFileSync(sample("hello.wav")).fill(128, WAV_HEADER)),
  ]);
  assert.match(
    await (await ui.finished(page, 2)).innerText(),
    /No Commodore tape was heard.*cable/,
  );
  assert.ok(!(await ui.asksBeforeLeaving(page)));
});

test("the library's warnings are shown", async (t) => {
  const page = await ui.visit(t, browser);
  await ui.pick(page, [written("cut.wav", readFileSync(sample("hello.wav")).subarray(0, -9000))]);
  const tape = await ui.finished(page);
  assert.match(await tape.locator(".notice.warning").innerText(), /cut short|ends/);
});

test("a browser that lacks something is told what", async (t) => {
  const old = await ui.visit(t, browser, { first: "delete globalThis.WebAssembly" });
  await old.getByText("This browser lacks WebAssembly.").waitFor();
  assert.ok(await old.locator("#choose").isHidden());

  const deaf = await ui.visit(t, browser, { first: "delete Navigator.prototype.mediaDevices" });
  await ui.button(deaf, "Listen").click();
  assert.match(await deaf.locator(".notice").innerText(), /no audio input.*drop the file here/);

  const still = await ui.visit(t, browser, { javaScriptEnabled: false });
  assert.match(await still.locator(".notice").innerText(), /needs JavaScript/);
});
