// One file in a tape's list.

import type { TapeFile } from "../protocol.ts";
import { copyOf, element, find, onClick, part, setText } from "./dom.ts";
import { address, clock, count, sentence } from "./format.ts";
import type { Outputs } from "./outputs.ts";
import { badge } from "./status.ts";

export function fileRow(file: TapeFile, outputs: Outputs): HTMLElement {
  const row = copyOf("file");
  row.classList.add(file.status);
  setText(row, ".number", String(file.number));
  setText(row, ".name", file.name ?? "No name");
  part(row, ".name").classList.toggle("none", file.name === null);
  const facts = [clock(file.start), file.loader, place(file), count(file.length, "byte")];
  part(row, ".facts").append(...facts.map((fact) => element("span", "", fact)));
  part(row, ".status").append(badge(file.status));

  const save = onClick(row, ".save", () => {
    outputs.save(file.path);
  });
  save.setAttribute("aria-label", `Download ${file.path}`);
  save.title = file.path;
  setText(save, "span", file.path.slice(file.path.lastIndexOf(".") + 1).toUpperCase());

  part(row, ".remarks").append(...remarks(file));
  const listing = file.listing === null ? undefined : outputs.get(file.listing);
  const details = find(row, "details", HTMLDetailsElement);
  if (listing) {
    const fill = async () => {
      setText(details, "pre", await listing.text());
    };
    details.addEventListener("toggle", () => void fill(), { once: true });
  } else {
    details.remove();
  }
  return row;
}

function place({ load, length, content }: TapeFile): string {
  if (load !== null) return `${address(load)}–${address(load + Math.max(length - 1, 0))}`;
  return content === "sequential" ? "data file" : "no address";
}

function remarks({ damage, notes }: TapeFile): HTMLElement[] {
  const lines = notes.map((note) => element("p", "note", sentence(note)));
  if (!damage) return lines;
  const doubt = damage.doubtful > 0 ? ` ${count(damage.doubtful, "byte")} may be wrong.` : "";
  const cause = element("strong", "", `At ${clock(damage.at)} ${damage.cause}.`);
  return [element("p", "cause", cause, `${doubt} ${sentence(damage.advice)}`), ...lines];
}
