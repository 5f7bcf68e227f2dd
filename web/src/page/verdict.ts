// What to say about a run, and what to try next.

import type { Problem, Retry, Summary } from "../protocol.ts";
import { clock, count, sentence } from "./format.ts";
import type { Notice } from "./notice.ts";

export function refusal(title: string, message: string): Notice {
  const text =
    "This page reads a recording of a Commodore cassette (WAV, FLAC, MP3, Ogg, M4A and more), " +
    "a tape image (TAP, DMP or CSW), or a ZIP of them.";
  return { tone: "error", title, text: `${sentence(message)}\n${text}` };
}

export function crash(message: string): Notice {
  const advice =
    "What was read until then is kept. Close other tabs and try again, or convert the recording " +
    "to WAV. If it happens again, please report it with this:";
  return { tone: "error", title: "The decoder has failed.", text: `${advice} \`${message}\`` };
}

export function warning({ at, message, retry }: Problem): Notice {
  // What holds for the whole tape comes at its start.
  const title = sentence(at < 1 ? message : `at ${clock(at)}, ${message}`);
  return { tone: "warning", title, retry };
}

/** The words for a button that offers `retry`, and for the title of its result. */
export function retryWords({ channel, clean }: Retry): { offer: string; result: string } {
  if (clean) return { offer: "Make a mended TAP", result: "mended" };
  if (!channel) return { offer: "Put it right and read again", result: "put right" };
  const result = `${channel === 1 ? "left" : "right"} channel`;
  return { offer: `Read the ${result}`, result };
}

/** Remarks on a tape that was read to its end, and gave so many `files`. */
export function remarks(summary: Summary, files: number): Notice[] {
  const { unread, speedCorrected, needClean, clean } = summary;
  const notices: Notice[] = [];
  if (unread !== null) {
    notices.push({
      tone: "warning",
      title: `No loader read ${unread} of the signal.`,
      text:
        "It may be a poor recording, a format that pressplay does not know, or another " +
        "computer's tape. If the lines in the picture are blurred, clean the head and add " +
        "another take. If they are sharp, try the TAP in an emulator: it keeps every pulse.",
    });
  } else if (files === 0) {
    notices.push({
      tone: "warning",
      title: "No Commodore tape was heard.",
      text:
        "A tape with programs on it sounds like a steady whistle, then harsh buzzing. Check the " +
        "cable, the input and the volume, and try the cassette's other side.",
    });
  }
  if (needClean > 0 && clean === null) {
    notices.push({
      tone: "hint",
      title: `${count(needClean, "file")} will not load from the TAP.`,
      text: "A computer cannot mend a file as pressplay can.",
      retry: { clean: true },
    });
  }
  if (speedCorrected) {
    const title = "The tape ran off speed or unevenly.";
    notices.push({ tone: "hint", title, text: "That is corrected in its TAP." });
  }
  return notices;
}
