// The statuses, in words.

import type { Status } from "../protocol.ts";
import { element } from "./dom.ts";

export const MEANINGS: Record<Status | "unread", string> = {
  ok: "its checksum holds",
  repaired: "its checksum holds after mending",
  unverified: "no checksum to trust",
  damaged: "some bytes are in doubt",
  unread: "signal that no loader knew",
};

export function badge(status: Status | "unread"): HTMLElement {
  return element("span", `badge ${status}`, status);
}
