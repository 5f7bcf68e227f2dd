// Messages that say what has happened, and what to do about it.

import type { Retry } from "../protocol.ts";
import { copyOf, element, onClick, part, setText } from "./dom.ts";

export interface Notice {
  tone: "error" | "warning" | "hint";
  title: string;
  /** Commands stand between backticks. */
  text?: string;
  /** Another way to read the tape, which a button then offers. */
  retry?: Retry | null;
}

export function noticeView({ tone, title, text = "" }: Notice): HTMLElement {
  const view = copyOf("notice");
  view.classList.add(tone);
  setText(view, ".title", title);
  const pieces = text.split("`").map((piece, at) => (at % 2 ? element("code", "", piece) : piece));
  part(view, ".text").append(...pieces);
  return view;
}

/** Shows a message that belongs to no tape. */
export function tell(notice: Notice): void {
  const view = noticeView(notice);
  const dismiss = onClick(view, ".dismiss", () => {
    view.remove();
  });
  dismiss.hidden = false;
  part(document, "#notices").append(view);
  view.scrollIntoView({ block: "nearest" });
}

export function forgetNotices(): void {
  part(document, "#notices").replaceChildren();
}

/** Says something to a screen reader only. */
export function announce(text: string): void {
  setText(document, "#announcer", text);
}
