// How files get to the page, and which tapes are in them.

import type { Take } from "../protocol.ts";
import { find } from "./dom.ts";
import { Engine } from "./engine.ts";
import { forgetNotices, tell } from "./notice.ts";
import { crash, refusal } from "./verdict.ts";

let uploads = 0;

/** Opens the browser's picker for more takes. It gives none if that is closed. */
export function pickFiles(): Promise<File[]> {
  const input = find(document, "#more-takes", HTMLInputElement);
  return new Promise((resolve) => {
    input.onchange = input.oncancel = () => {
      resolve(drain(input));
    };
    input.click();
  });
}

/** Empties an input, so that the same file can be chosen again. */
function drain(input: HTMLInputElement): File[] {
  const files = [...(input.files ?? [])];
  input.value = "";
  return files;
}

/** Calls `take` with the files that are picked, or dropped anywhere on the page. */
export function onFiles(take: (files: File[]) => void): void {
  const input = find(document, "#pick", HTMLInputElement);
  input.addEventListener("change", () => {
    take(drain(input));
  });
  const hover = (isOver: boolean) => document.body.classList.toggle("dropping", isOver);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    hover(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget ?? hover(false));
  addEventListener("drop", (event) => {
    event.preventDefault();
    hover(false);
    take([...(event.dataTransfer?.files ?? [])]);
  });
}

export function takeOf(file: File): Take {
  return { upload: { id: uploads++, file }, entry: 0, name: file.name };
}

/** The tapes in `files`, which may be archives. It tells of those that cannot be read. */
export async function takesIn(files: File[]): Promise<Take[]> {
  if (files.length > 0) forgetNotices();
  const engine = new Engine();
  const takes: Take[] = [];
  for (const file of files) {
    const { upload } = takeOf(file);
    await engine.run({ kind: "list", upload }, (report) => {
      if (report.kind === "tapes") {
        report.names.forEach((name, entry) =>
          takes.push({ upload, entry, name: name ?? file.name }),
        );
      } else if (report.kind === "refused") {
        tell(refusal(`${file.name} cannot be read as a tape.`, report.message));
      } else if (report.kind === "crashed") {
        tell(crash(report.message));
      }
    });
  }
  engine.close();
  return takes;
}
