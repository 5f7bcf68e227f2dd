// The browser's audio inputs.

import type { Feed } from "../protocol.ts";
import type { Notice } from "./notice.ts";

declare const MediaStreamTrackProcessor:
  | (new (init: { track: MediaStreamTrack; maxBufferSize: number }) => {
      readable: ReadableStream<AudioData>;
    })
  | undefined;

/** What a browser does for speech, and ruins a tape with. */
const PROCESSING = {
  echoCancellation: "echo cancelling",
  noiseSuppression: "noise suppression",
  autoGainControl: "automatic gain",
  voiceIsolation: "voice isolation",
};
/** The most that a browser allows. At 10 ms each, the worker may fall ten minutes behind. */
const MOST_WAITING_CHUNKS = 0xffff;

export interface Input {
  track: MediaStreamTrack;
  feed: Feed;
  close(): void;
}

export async function inputs(): Promise<MediaDeviceInfo[]> {
  if (!("mediaDevices" in navigator)) return [];
  const devices = await navigator.mediaDevices.enumerateDevices().catch(() => []);
  // Until the page may listen, they have no names.
  return devices.filter(({ kind, label }) => kind === "audioinput" && label !== "");
}

/** Opens an input, or the default one. Its audio never passes through the page's own thread. */
export async function open(deviceId: string): Promise<Input> {
  const stream = await navigator.mediaDevices.getUserMedia({
    audio: {
      ...Object.fromEntries(Object.keys(PROCESSING).map((name) => [name, false])),
      ...(deviceId && { deviceId: { exact: deviceId } }),
      channelCount: { ideal: 2 },
    },
  });
  const [track] = stream.getAudioTracks();
  if (!track) throw new DOMException("no audio", "NotFoundError");
  try {
    return typeof MediaStreamTrackProcessor === "function"
      ? direct(track, MediaStreamTrackProcessor)
      : await throughWorklet(stream, track);
  } catch (error) {
    track.stop();
    throw error;
  }
}

/** This needs no output, whose clock would drift against the input's and drop samples. */
function direct(
  track: MediaStreamTrack,
  Processor: NonNullable<typeof MediaStreamTrackProcessor>,
): Input {
  const { readable } = new Processor({ track, maxBufferSize: MOST_WAITING_CHUNKS });
  const close = () => {
    track.stop();
  };
  return { track, feed: readable, close };
}

async function throughWorklet(stream: MediaStream, track: MediaStreamTrack): Promise<Input> {
  const { sampleRate, channelCount = 2 } = track.getSettings();
  const context = new AudioContext({ latencyHint: "playback", ...(sampleRate && { sampleRate }) });
  // A page that was opened from disk may not load a worklet from a blob.
  await context.audioWorklet.addModule(
    `data:text/javascript,${encodeURIComponent(WORKLET_SCRIPT)}`,
  );
  const node = new AudioWorkletNode(context, "feed", {
    channelCount,
    channelCountMode: "explicit",
  });
  const source = context.createMediaStreamSource(stream);
  // The node's output is silent. Some browsers run only what leads to the destination.
  source.connect(node).connect(context.destination);
  void context.resume();
  const close = () => {
    source.disconnect();
    track.stop();
    void context.close();
  };
  return { track, feed: node.port, close };
}

/** A warning, if the browser has kept some of its processing on. */
export function processingLeftOn(track: MediaStreamTrack): Notice | undefined {
  const settings = track.getSettings() as Record<string, unknown>;
  const left = Object.entries(PROCESSING).filter(([name]) => settings[name]);
  if (left.length === 0) return undefined;
  const words = new Intl.ListFormat("en").format(left.map(([, name]) => name));
  return {
    tone: "warning",
    title: `The browser would not turn off ${words}.`,
    text:
      "That can ruin a tape's signal. Close other tabs that use this input, try another " +
      "browser, or record the tape with an audio editor and drop the file here.",
  };
}

/** Why an input did not open, and what to do. */
export function failure(error: unknown): Notice {
  const tone = "error";
  const otherwise = "Or record the tape with an audio editor, and drop the file here.";
  if (!("mediaDevices" in navigator)) {
    const text = isSecureContext
      ? "Use a current Chrome, Edge, Firefox or Safari."
      : "Open the page over https, or save it and open it from your disk.";
    return {
      tone,
      title: "This browser gives the page no audio input.",
      text: `${text} ${otherwise}`,
    };
  }
  switch (error instanceof Error || error instanceof DOMException ? error.name : "") {
    case "NotAllowedError":
    case "SecurityError":
      return {
        tone,
        title: "The page was not allowed to listen.",
        text:
          "Browsers call every audio input a microphone. Allow it with the icon beside the " +
          "page's address, and for the browser in your system's privacy settings; then try " +
          `again. ${otherwise}`,
      };
    case "NotFoundError":
    case "OverconstrainedError":
      return {
        tone,
        title: "No audio input was found.",
        text: "Plug in the cable or the USB sound card, choose it as the input, and try again.",
      };
    case "NotReadableError":
    case "AbortError":
      return {
        tone,
        title: "The input could not be opened.",
        text: "Close other programs that use it, or choose another input, and try again.",
      };
    default:
      return {
        tone,
        title: "This browser cannot listen to a tape.",
        text: `Use a current Chrome, Edge, Firefox or Safari. ${otherwise} \`${String(error)}\``,
      };
  }
}
