// Words are arrays of 0 and 1. On the wire they are base64, with the first bit at the top of a byte.

export const bitsOfString = (text) => [...text].map(Number);

export function bitsOfBytes(bytes) {
  return [...bytes].flatMap((byte) => bitsOfString(byte.toString(2).padStart(8, "0")));
}

export function fromBase64(text) {
  return bitsOfBytes([...atob(text)].map((character) => character.charCodeAt(0)));
}

export function toBase64(bits) {
  let text = "";
  for (let start = 0; start < bits.length; start += 8) {
    const digits = bits.slice(start, start + 8).join("").padEnd(8, "0");
    text += String.fromCharCode(parseInt(digits, 2));
  }
  return btoa(text);
}

/** The places at which two words differ. */
export function differences(first, second) {
  return [...first.keys()].filter((place) => first[place] !== second[place]);
}
