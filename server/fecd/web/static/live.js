// The live view: reads the totals once a second, and says what is failing.

import { byId, setText } from "./dom.js";
import { History } from "./history.js";
import { SectionView } from "./section-view.js";
import { SECTIONS } from "./sections.js";
import { get } from "./service.js";
import { sendNoisyTraffic } from "./traffic.js";

const POLL_MILLISECONDS = 1000;
const FAILURES_NAMED = 4;

const history = new History();
const views = Object.entries(SECTIONS).map(([name, each]) => new SectionView(name, each, history));

export function startLive(about) {
  byId("live-sections").append(...views.map((view) => view.card));
  byId("send-traffic").hidden = !about.hasService;
  byId("send-traffic").onclick = toggleTraffic;
  poll();
}

async function poll() {
  try {
    history.add(await get("counts"));
    draw();
  } catch (error) {
    summarise("bad", `✕ No answer, so these counts are old. ${error.message}`);
  }
  setTimeout(poll, POLL_MILLISECONDS);
}

function draw() {
  for (const view of views) view.draw();
  const isEmpty = views.every((view) => view.card.hidden);
  byId("live-empty").hidden = !isEmpty;

  const failures = views.flatMap((view) => view.failures);
  const more = failures.length > FAILURES_NAMED ? `, and ${failures.length - FAILURES_NAMED} more` : "";
  if (failures.length) {
    summarise("bad", `✕ Failing: ${failures.slice(0, FAILURES_NAMED).join(", ")}${more}`);
  } else if (isEmpty) {
    summarise("idle", "Waiting for traffic");
  } else {
    summarise("good", "✓ Nothing is failing now");
  }
}

function summarise(tone, text) {
  byId("live-summary").className = `summary ${tone}`;
  setText(byId("live-summary"), text);
}

let traffic = null;

async function toggleTraffic() {
  if (traffic) {
    traffic.abort();
    return;
  }
  traffic = new AbortController();
  byId("send-traffic").textContent = "Stop the traffic";
  byId("live-problem").textContent = "";
  try {
    await sendNoisyTraffic(traffic.signal);
  } catch (error) {
    byId("live-problem").textContent = error.message;
  }
  traffic.abort();
  traffic = null;
  byId("send-traffic").textContent = "Send noisy traffic";
}
