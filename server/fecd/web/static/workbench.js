// The workbench: one word, whose bits the user flips and the server decodes. The address holds its state.

import { bitsOfBytes, bitsOfString, differences, fromBase64, toBase64 } from "./bits.js";
import { markCoset, showFacts } from "./code-facts.js";
import { byId, element, plural } from "./dom.js";
import { call } from "./service.js";

const DEFAULTS = { code: "hamming-7-4", message: "1011", flips: "", mode: "bounded" };
const MAX_BITS = 4096;
const LONG_WORD_BITS = 64;
const LINK = "workbench";

let state = DEFAULTS;
let latest = 0; // only the newest refresh may draw
let analysed = { name: null, analysis: null };

export function startWorkbench() {
  byId("bench-form").onsubmit = (event) => event.preventDefault();
  byId("bench-code").onchange = (event) => change({ code: event.target.value, flips: "" });
  byId("bench-message").oninput = (event) => change({ message: event.target.value });
  byId("bench-mode").onchange = (event) => change({ mode: event.target.value });
  byId("bench-reset").onclick = () => change({ flips: "" });
  byId("bench-received").onkeydown = moveFocus;
}

export function showWorkbench(parameters) {
  state = { ...state, ...(parameters.size ? DEFAULTS : {}), ...Object.fromEntries(parameters) };
  for (const name of ["code", "message", "mode"]) byId(`bench-${name}`).value = state[name];
  change({});
}

async function change(changes) {
  state = { ...state, ...changes };
  history.replaceState(null, "", `#workbench?${new URLSearchParams(state)}`);

  const turn = ++latest;
  const trial = await tryWord(state).catch((error) => ({ problem: error.message }));
  if (turn !== latest) return;

  byId("bench-problem").textContent = trial.problem ?? "";
  byId("bench-body").hidden = Boolean(trial.problem);
  if (!trial.problem) draw(trial);
}

const placesIn = (flips) => new Set(flips.split(".").filter(Boolean).map(Number));

function flip(place) {
  const places = placesIn(state.flips);
  if (!places.delete(place)) places.add(place);
  change({ flips: [...places].sort((a, b) => a - b).join(".") });
}

async function tryWord({ code, message, flips, mode }) {
  // A name may have been given to another code since.
  const { fingerprint } = (await call("GetCode", { code })).code;
  if (analysed.name !== code || analysed.analysis.code.fingerprint !== fingerprint) {
    analysed = { name: code, analysis: await call("AnalyzeCode", { code }) };
  }
  const { analysis } = analysed;
  const wordBits = analysis.code.n * analysis.code.symbolBits;
  const messageBits = analysis.code.k * analysis.code.symbolBits;
  if (wordBits > MAX_BITS) throw new Error(`A word here has up to ${MAX_BITS} bits, not ${wordBits}.`);

  const sent = readMessage(message, messageBits);
  const framing = { raw: true, bits: messageBits };
  const { frame } = await call("Encode", { code, framing, payload: toBase64(sent.bits) });
  const codeword = fromBase64(frame).slice(0, wordBits);
  const places = placesIn(flips);
  const received = codeword.map((bit, place) => (places.has(place) ? 1 - bit : bit));

  const decoding = { mode: `MODE_${mode.toUpperCase()}`, details: true };
  const { result } = await call("Decode", { code, framing, decoding, frame: toBase64(received) }, LINK);
  const decoded = result.ok ? fromBase64(result.payload).slice(0, messageBits) : null;
  return { code, analysis, sent, codeword, received, decoded, corrections: result.details[0].positions };
}

/** Text of only 0 and 1 is bits, and any other is UTF-8. It is cut or padded to fit, with a note. */
function readMessage(text, size) {
  const isBits = /^[01\s]*$/.test(text);
  const given = isBits ? bitsOfString(text.replace(/\s/g, "")) : bitsOfBytes(new TextEncoder().encode(text));
  let note = isBits ? "" : "The text as UTF-8. ";
  if (given.length > size) note += `Only its first ${size} bits fit in one word.`;
  if (given.length < size) note += `Padded with zeros to ${size} bits.`;
  return { bits: Array.from({ length: size }, (_, place) => given[place] ?? 0), note };
}

function draw({ code, analysis, sent, codeword, received, decoded, corrections }) {
  const flipped = differences(codeword, received);
  const wrong = decoded ? differences(sent.bits, decoded) : [];
  const syndrome = syndromeOf(analysis.code, received);
  const corrected = received.map((bit, place) => (corrections.includes(place) ? 1 - bit : bit));

  const [tone, heading, text] = verdict(flipped.length, corrections.length, decoded, wrong.length);
  byId("bench-outcome").className = `outcome ${tone}`;
  byId("bench-outcome").replaceChildren(element("strong", {}, heading), text);
  byId("bench-body").classList.toggle("long", codeword.length > LONG_WORD_BITS);
  byId("bench-message-note").textContent = sent.note;

  drawBits("bench-sent", sent.bits);
  drawButtons(received, flipped);
  drawBits("bench-syndrome", syndrome, [], "", "This code is decoded by algebra, and has no matrix H.");
  drawBits("bench-correction", decoded && corrected, corrections, tone, "None: the decoder gave up.");
  drawBits("bench-decoded", decoded, wrong, "bad", "None: no message is passed on.");
  showFacts(analysis, code);
  markCoset(syndrome?.join(""));
}

/** We know what was sent, and so can tell a miscorrection. The decoder cannot. */
function verdict(flips, corrections, decoded, wrongBits) {
  if (!decoded) return ["warn", "! Uncorrectable", "The decoder saw damage that it does not repair, and said so."];
  if (!flips) return ["good", "✓ Clean", "The word arrived as it was sent."];
  if (!wrongBits) {
    return ["good", "✓ Corrected", `The decoder undid ${plural(corrections, "flip")}, and the message is right.`];
  }
  const harm = `The message has ${plural(wrongBits, "wrong bit")}. In a checked frame, the CRC would catch this.`;
  if (!corrections) return ["bad", "✕ Undetected", `The flips made another codeword. ${harm}`];
  if (flips === corrections) return ["bad", "✕ A tie", `Two codewords are equally near, and the decoder chose the other. ${harm}`];
  return ["bad", "✕ Miscorrected", `The word is now nearer to another codeword, and the decoder chose that. ${harm}`];
}

function syndromeOf(code, word) {
  if (!code.parityCheck.length) return null;
  const linear = word.map((bit, place) => bit ^ Number(code.offset[place] ?? 0));
  const parity = (row) => linear.reduce((sum, bit, place) => sum ^ (bit & Number(row[place])), 0);
  return code.parityCheck.map(parity);
}

function drawBits(id, bits, marked = [], tone = "", absent = "") {
  const cells = bits?.map((bit, place) => {
    const style = marked.includes(place) ? `bit marked ${tone}` : "bit";
    return element("span", { class: style }, bit);
  });
  byId(id).replaceChildren(...(cells ?? [element("span", { class: "hint" }, absent)]));
}

/** Buttons are kept between draws, so that the focus stays where it is. */
function drawButtons(bits, flipped) {
  const row = byId("bench-received");
  if (row.children.length !== bits.length) {
    row.replaceChildren(...bits.map((_, place) => element("button", { tabindex: place ? -1 : 0 })));
  }
  bits.forEach((bit, place) => {
    const button = row.children[place];
    const isFlipped = flipped.includes(place);
    button.textContent = bit;
    button.className = isFlipped ? "bit marked warn" : "bit";
    button.setAttribute("aria-pressed", isFlipped);
    button.setAttribute("aria-label", `Bit ${place} is ${bit}`);
    button.onclick = () => flip(place);
  });
}

/** The word is one stop for Tab, and the arrows move inside it. */
function moveFocus({ key, target }) {
  const next = { ArrowRight: target.nextSibling, ArrowLeft: target.previousSibling }[key];
  if (!next) return;
  for (const button of target.parentNode.children) button.tabIndex = button === next ? 0 : -1;
  next.focus();
}
