// Real frames over three imagined links, so that a new server has something to show.

import { bitsOfBytes, fromBase64, toBase64 } from "./bits.js";
import { call } from "./service.js";

const SECONDS = 60;
const PAUSE_MILLISECONDS = 30;
const PAYLOAD_BYTES = 256;
const LINKS = [
  { link: "demo-quiet", code: "hamming-7-4", bitErrorRate: 0 },
  { link: "demo-noisy", code: "golay-24-12", bitErrorRate: 0.002 },
  { link: "demo-failing", code: "secded-72-64", bitErrorRate: 0.003 },
];

/** It ends by itself after a minute, or when the signal is aborted. */
export function sendNoisyTraffic(signal) {
  return Promise.all(LINKS.map((each) => sendOver(each, signal)));
}

async function sendOver({ link, code, bitErrorRate }, signal) {
  const payload = toBase64(bitsOfBytes(crypto.getRandomValues(new Uint8Array(PAYLOAD_BYTES))));
  const sent = fromBase64((await call("Encode", { code, payload })).frame);

  const end = Date.now() + 1000 * SECONDS;
  while (Date.now() < end && !signal.aborted) {
    const received = sent.map((bit) => (Math.random() < bitErrorRate ? 1 - bit : bit));
    await call("Decode", { code, frame: toBase64(received) }, link);
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MILLISECONDS));
  }
}
