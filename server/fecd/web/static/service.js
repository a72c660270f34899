// Calls the server by the Connect protocol, and asks for a token when it needs one.

import { byId } from "./dom.js";

const TOKEN_KEY = "fecd-token";
const PATIENCE_MILLISECONDS = 3000;
const ENVELOPE_BYTES = 5; // a byte of flags, and the length
const END_OF_STREAM = 0x02;

let tokenPrompt = null; // shared by all the calls that wait for it

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;

export function askForToken(problem = "") {
  tokenPrompt ??= new Promise((resolve) => {
    const dialog = byId("token-dialog");
    byId("token-problem").textContent = problem;
    byId("token").value = "";
    byId("token-form").onsubmit = (event) => {
      event.preventDefault();
      const token = byId("token").value.trim();
      if (!/^[!-~]+$/.test(token)) {
        byId("token-problem").textContent = "A token has no spaces or accents. Paste only the token, without its role or name.";
        return;
      }
      sessionStorage.setItem(TOKEN_KEY, token);
      dialog.onclose = null;
      dialog.close();
      tokenPrompt = null;
      resolve();
    };
    dialog.onclose = () => dialog.showModal(); // nothing works without it
    dialog.showModal();
  });
  return tokenPrompt;
}

/** The response, once the server has accepted a token. Throws the server's own message. */
async function request(path, options = {}, patience = null) {
  for (;;) {
    const headers = { ...options.headers };
    const token = sessionStorage.getItem(TOKEN_KEY);
    if (token) headers.Authorization = `Bearer ${token}`;

    const signal = patience ? AbortSignal.timeout(patience) : options.signal;
    const response = await fetch(path, { ...options, headers, signal }).catch(explainNoAnswer);
    if (response.ok) return response;
    if (response.status !== 401) {
      const error = await response.json().catch(() => ({ message: response.statusText }));
      throw new Error(error.message);
    }
    const hasNewerToken = sessionStorage.getItem(TOKEN_KEY) !== token;
    if (!hasNewerToken) await askForToken(token ? "That token was not accepted. Check it against the server's token file." : "");
  }
}

/** The browser's own words for this are "Failed to fetch". */
function explainNoAnswer(error) {
  if (error.name === "AbortError") throw error;
  throw new Error("fecd did not answer. Check that it is running, and try again.");
}

export async function get(path) {
  return (await request(path, {}, PATIENCE_MILLISECONDS)).json();
}

export async function call(method, message, link) {
  const headers = { "Content-Type": "application/json", "fecd-practice": "1" };
  if (link) headers["fecd-link"] = link;
  const options = { method: "POST", headers, body: JSON.stringify(message) };
  return (await request(`fecd.v1.FecService/${method}`, options)).json();
}

/** Yields each response of a server-streaming call. */
export async function* stream(method, message, signal) {
  const headers = { "Content-Type": "application/connect+json" };
  const options = { method: "POST", headers, body: envelope(message), signal };
  const response = await request(`fecd.v1.FecService/${method}`, options);

  for await (const { flags, content } of envelopes(response.body.getReader())) {
    if (!(flags & END_OF_STREAM)) yield content;
    else if (content.error) throw new Error(content.error.message);
    else return;
  }
  throw new Error("The connection to fecd ended early. Check that it is running, and try again.");
}

function envelope(message) {
  const text = new TextEncoder().encode(JSON.stringify(message));
  const bytes = new Uint8Array(ENVELOPE_BYTES + text.length);
  new DataView(bytes.buffer).setUint32(1, text.length);
  bytes.set(text, ENVELOPE_BYTES);
  return bytes;
}

async function* envelopes(reader) {
  let waiting = new Uint8Array();
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const joined = new Uint8Array(waiting.length + read.value.length);
    joined.set(waiting);
    joined.set(read.value, waiting.length);
    waiting = joined;
    while (waiting.length >= ENVELOPE_BYTES) {
      const end = ENVELOPE_BYTES + new DataView(waiting.buffer, waiting.byteOffset).getUint32(1);
      if (waiting.length < end) break;
      const text = new TextDecoder().decode(waiting.subarray(ENVELOPE_BYTES, end));
      yield { flags: waiting[0], content: JSON.parse(text) };
      waiting = waiting.subarray(end);
    }
  }
}
