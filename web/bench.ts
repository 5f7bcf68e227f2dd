// bench.ts RECORDING: how fast the built page reads a recording, from choosing it to the last file.

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { PAGE, finished, launch } from "./tests/browser.ts";

const RUNS = 5;

const [recording] = process.argv.slice(2);
if (!recording) throw new Error("usage: bench.ts RECORDING");
const browser = await launch();
const system = await browser.newBrowserCDPSession();

async function cpuSeconds(): Promise<number> {
  const { processInfo } = await system.send("SystemInfo.getProcessInfo");
  return processInfo.reduce((sum, { cpuTime }) => sum + cpuTime, 0);
}

for (let run = 0; run < RUNS; run++) {
  const page = await browser.newPage();
  page.setDefaultTimeout(0);
  await page.goto(pathToFileURL(PAGE).href);
  await page.locator("#choose").waitFor();
  const [cpuBefore, began] = [await cpuSeconds(), performance.now()];
  await page.locator("#pick").setInputFiles(resolve(process.env.INIT_CWD ?? "", recording));
  // Playwright's own waiting would draw frames, and that would be counted.
  await page.evaluate(`new Promise((resolve) => {
    const look = () => document.querySelector(".tape:is([data-state=done], [data-state=failed])") && resolve();
    new MutationObserver(look).observe(document.body, { subtree: true, attributeFilter: ["data-state"] });
    look();
  })`);
  const [wall, cpu] = [(performance.now() - began) / 1000, (await cpuSeconds()) - cpuBefore];
  const state = await (await finished(page)).locator(".state").innerText();
  console.log(`${state}: ${wall.toFixed(2)} s, and ${cpu.toFixed(2)} s of the browser's CPU time`);
  await page.close();
}
await browser.close();
