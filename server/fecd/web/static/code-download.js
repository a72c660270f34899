// The workbench's download: the code on show, as C for a small chip.

import { element } from "./dom.js";
import { call } from "./service.js";

/** A button that asks the server for the C of this name or spec, and then offers its files. */
export function cDownload(code) {
  const button = element("button", { type: "button" }, "Write it as C");
  const answer = element("div", { role: "status" });
  button.addEventListener("click", async () => {
    try {
      const { files, notes } = await call("ExportCode", { code, name: "fec" });
      const links = Object.keys(files).sort().map((name) => element("p", {}, fileLink(name, files[name])));
      answer.replaceChildren(...links, ...notes.map((note) => element("p", { class: "hint" }, note)));
    } catch (error) {
      answer.replaceChildren(element("p", { class: "problem" }, error.message));
    }
  });
  return element("div", {}, button, answer);
}

function fileLink(name, text) {
  const href = `data:text/plain;charset=utf-8,${encodeURIComponent(text)}`;
  return element("a", { href, download: name }, name);
}
