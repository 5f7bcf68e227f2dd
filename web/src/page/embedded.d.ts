// What `web/build.ts` puts into the page's script.

/** The module, gzipped, in base64. */
declare const MODULE: string;
/** A TAP, in the same form. */
declare const SAMPLE: string;
declare const WORKER_SCRIPT: string;
declare const WORKLET_SCRIPT: string;
