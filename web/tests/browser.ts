// Opens the built page in Chromium, and does with it what a person would.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { pathToFileURL } from "node:url";
import axe from "axe-core";
import { type Browser, type Locator, type Page, chromium } from "playwright-core";
import { type Folder, ROOT, folder, scratch } from "./command.ts";

export const PAGE = join(ROOT, "target/pressplay.html");
/** A busy machine is slow, not wrong. */
const PATIENCE_MS = 60_000;
const PHONE = { width: 320, height: 640 };

export function launch(...flags: string[]): Promise<Browser> {
  const executablePath =
    process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", ...flags] });
}

interface Setting {
  /** A script that runs before the page's own. */
  first?: string;
  url?: string;
  javaScriptEnabled?: boolean;
}

/** The test fails if the page throws, logs an error, or asks for anything but itself. */
export async function visit(
  t: TestContext,
  browser: Browser,
  setting: Setting = {},
): Promise<Page> {
  const { first, url = pathToFileURL(PAGE).href, ...options } = setting;
  const page = await browser.newPage(options);
  page.setDefaultTimeout(PATIENCE_MS);
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (line) => line.type() === "error" && faults.push(line.text()));
  page.on("request", (request) => {
    if (request.url() !== url && !/^(blob|data):/.test(request.url())) faults.push(request.url());
  });
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  if (first) await page.addInitScript(first);
  await page.goto(url);
  return page;
}

export function button(within: Page | Locator, name: string): Locator {
  return within.getByRole("button", { name, exact: true });
}

/** Presses a button that asks for files, and chooses `paths`. */
export async function pick(page: Page, paths: string[], name = "Choose files"): Promise<void> {
  const chooser = page.waitForEvent("filechooser");
  await button(page, name).click();
  await (await chooser).setFiles(paths);
}

/** Waits until so many tapes are read, and gives the newest. */
export async function finished(page: Page, tapes = 1): Promise<Locator> {
  const ended = page.locator(".tape:is([data-state=done], [data-state=failed])");
  await ended.nth(tapes - 1).waitFor();
  return ended.first();
}

export function statuses(tape: Locator): Promise<string[]> {
  return tape.locator(".file .badge").allInnerTexts();
}

/** Presses a button, and gives the path of what it downloads. */
export async function download(within: Locator, name: string): Promise<string> {
  const started = within.page().waitForEvent("download");
  await button(within, name).click();
  const file = await started;
  const path = join(scratch(), file.suggestedFilename());
  await file.saveAs(path);
  return path;
}

/** What is in a tape's ZIP, as Python unpacks it. */
export async function everything(tape: Locator): Promise<Folder> {
  const zip = await download(tape, "Everything as ZIP");
  execFileSync("python3", ["-m", "zipfile", "--extract", zip, join(zip, "..")]);
  return folder(zip.replace(/\.zip$/, ""));
}

/** Whether the browser would ask before it leaves the page. */
export function asksBeforeLeaving(page: Page): Promise<boolean> {
  return page.evaluate(() => !dispatchEvent(new Event("beforeunload", { cancelable: true })));
}

/** Checks the page as it is now with axe: wide and light, then on a phone and dark. */
export async function assertAccessible(page: Page): Promise<void> {
  await page.evaluate(axe.source);
  const check = async () => {
    const { violations } = await page.evaluate<axe.AxeResults>("axe.run()");
    const faults = violations.flatMap(({ id, nodes }) => nodes.map((it) => `${id}: ${it.html}`));
    assert.deepEqual(faults, []);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  };
  await check();
  await page.setViewportSize(PHONE);
  await page.emulateMedia({ colorScheme: "dark" });
  await check();
}
