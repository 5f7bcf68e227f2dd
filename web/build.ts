// build.ts MODULE.wasm PAGE.html: puts the module, the scripts and the styles into one file.

import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const MOST_BYTES = 4 << 20;
/** The first versions that have compression streams, WebAssembly's SIMD and `:has`. */
const BROWSERS = ["chrome111", "firefox121", "safari16.4"];

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const packed = (path: string) => gzipSync(readFileSync(path), { level: 9 }).toString("base64");
const hash = (text: string) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

function bundle(entry: string, strings: Record<string, string> = {}): string {
  const define = Object.entries(strings).map(([name, text]) => [name, JSON.stringify(text)]);
  const { outputFiles } = buildSync({
    entryPoints: [here(`src/${entry}`)],
    define: Object.fromEntries(define) as Record<string, string>,
    target: BROWSERS,
    bundle: true,
    minify: true,
    write: false,
  });
  return outputFiles.map((file) => file.text).join("");
}

const [module, output] = process.argv.slice(2);
if (!module || !output) throw new Error("usage: build.ts MODULE.wasm PAGE.html");

const style = bundle("page/styles/main.css");
const script = bundle("page/main.ts", {
  MODULE: packed(module),
  SAMPLE: packed(here("../samples/demo.tap")),
  WORKER_SCRIPT: bundle("worker/main.ts"),
  WORKLET_SCRIPT: bundle("worklet/main.ts"),
});
// The browser itself then refuses whatever would reach the network.
const policy = [
  "default-src 'none'",
  `script-src ${hash(script)} 'wasm-unsafe-eval' data:`,
  `style-src ${hash(style)}`,
  "img-src blob: data:",
  "worker-src blob:",
  "base-uri 'none'",
  "form-action 'none'",
].join("; ");

const pieces: Record<string, string> = {
  policy: `<meta http-equiv="Content-Security-Policy" content="${policy}" />`,
  style: `<style>${style}</style>`,
  script: `<script>${script}</script>`,
};
const read = (name: string) => readFileSync(here(`src/page/${name}`), "utf8");
const page = read("index.html").replace(
  /<!-- insert (\S+) -->/g,
  (_, name: string) => pieces[name] ?? read(name),
);

const size = Buffer.byteLength(page);
if (size >= MOST_BYTES) throw new Error(`the page has ${size} bytes, and must be under 4 MiB`);
writeFileSync(output, page);
console.log(`${output}: ${(size / (1 << 20)).toFixed(2)} MiB`);
