// Asks whether several recordings are so many tapes, or takes of one.

import type { Take } from "../protocol.ts";
import { copyOf, element, find, part, setText } from "./dom.ts";
import { count } from "./format.ts";

/** Gives a list of takes for each tape to be read. */
export async function choose(takes: Take[]): Promise<Take[][]> {
  if (takes.length < 2) return takes.map((take) => [take]);
  const dialog = copyOf("chooser") as HTMLDialogElement;
  const all = find(dialog, ".all input", HTMLInputElement);
  const boxes = takes.map((take) => {
    const box = Object.assign(element("input", ""), { type: "checkbox", checked: true });
    part(dialog, ".choices").append(element("label", "", box, element("bdi", "", take.name)));
    return box;
  });
  const chosen = () => takes.filter((_, at) => boxes[at]?.checked);
  setText(dialog, "h2", count(takes.length, "recording"));
  dialog.addEventListener("change", ({ target }) => {
    if (target === all) for (const box of boxes) box.checked = all.checked;
    const howMany = chosen().length;
    all.checked = howMany === takes.length;
    find(dialog, "[value=each]", HTMLButtonElement).disabled = howMany < 1;
    find(dialog, "[value=merge]", HTMLButtonElement).disabled = howMany < 2;
  });

  document.body.append(dialog);
  dialog.showModal();
  await new Promise((resolve) => (dialog.onclose = resolve));
  dialog.remove();
  if (dialog.returnValue === "merge") return [chosen()];
  return dialog.returnValue === "each" ? chosen().map((take) => [take]) : [];
}
