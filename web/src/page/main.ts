// Starts the page, if the browser has what it needs.

import { choose } from "./chooser.ts";
import { Deck } from "./deck.ts";
import { onClick, part } from "./dom.ts";
import { compile } from "./engine.ts";
import { forgetNotices, tell } from "./notice.ts";
import { Rack } from "./rack.ts";
import { unpack } from "./unpack.ts";
import { onFiles, takeOf, takesIn } from "./uploads.ts";

const NEEDS = {
  WebAssembly: "WebAssembly",
  Worker: "web workers",
  DecompressionStream: "compression streams",
};

async function lack(): Promise<string | undefined> {
  const missing = Object.entries(NEEDS).find(([name]) => !(name in globalThis));
  if (missing) return missing[1];
  return compile().then(
    () => undefined,
    () => "WebAssembly with SIMD",
  );
}

async function start(): Promise<void> {
  part(document, "#no-script").remove();
  const lacking = await lack();
  if (lacking) {
    document.body.dataset.state = "unsupported";
    tell({
      tone: "error",
      title: `This browser lacks ${lacking}.`,
      text:
        "Open the page in a current Chrome, Edge, Firefox or Safari. If this is one, a lockdown " +
        "or enhanced security mode may be on: make an exception for this page.",
    });
    return;
  }

  const rack = new Rack();
  new Deck(rack);
  onFiles((files) => {
    void takesIn(files)
      .then(choose)
      .then((batch) => rack.read(batch));
  });
  onClick(document, "#choose", () => {
    part(document, "#pick").click();
  });
  onClick(document, "#sample", async () => {
    forgetNotices();
    rack.readSample([takeOf(new File([await unpack(SAMPLE)], "sample.tap"))]);
  });
  document.body.dataset.state = "ready";
}

void start();
