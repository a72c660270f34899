// Starts the page, and shows the view that the address names.

import { showCurves, startCurves } from "./curves.js";
import { byId, element } from "./dom.js";
import { startLive } from "./live.js";
import { askForToken, call, get, hasToken } from "./service.js";
import { showWorkbench, startWorkbench } from "./workbench.js";

const about = await get("about");
const views = about.hasService ? ["live", "workbench", "curves"] : ["live"];

function showView() {
  const [name, query] = location.hash.slice(1).split("?");
  const current = views.includes(name) ? name : "live";
  for (const view of views) byId(view).hidden = view !== current;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.dataset.view === current ? "page" : null;
  }
  if (current === "workbench") showWorkbench(new URLSearchParams(query));
  if (current === "curves") showCurves(new URLSearchParams(query));
}

async function listCodes() {
  const { codes } = await call("ListCodes", {});
  byId("code-names").append(...codes.map(({ name }) => element("option", { value: name })));
}

document.title = `fecd ${about.title}`;
byId("title").textContent = about.title;
document.querySelector("nav").hidden = !about.hasService;
if (about.needsToken && !hasToken()) await askForToken();

startLive(about, showView);
startWorkbench();
startCurves();
addEventListener("hashchange", showView);
showView();
if (about.hasService) {
  listCodes().catch((error) => {
    byId("live-problem").textContent = error.message;
  });
}
