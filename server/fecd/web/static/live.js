// The live view: reads the totals once a second, and shows the process's verdict on them.

import { byId, element, setText } from "./dom.js";
import { History } from "./history.js";
import { SectionView } from "./section-view.js";
import { SECTIONS, STATES } from "./sections.js";
import { get } from "./service.js";
import { sendNoisyTraffic } from "./traffic.js";

const POLL_MILLISECONDS = 1000;

const history = new History();
const views = Object.entries(SECTIONS).map(([name, each]) => new SectionView(name, each, history));

let started = null; // which run of the process the history is of

/** `onReturn` is called whenever the process answers again, or has restarted. */
export function startLive(about, onReturn) {
  byId("live-sections").append(...views.map((view) => view.card));
  byId("send-traffic").hidden = !about.hasService;
  byId("send-traffic").onclick = toggleTraffic;
  poll(onReturn);
}

async function poll(onReturn) {
  try {
    const counts = await get("counts");
    if (counts.started !== started || !byId("no-answer").hidden) {
      history.restart((await get("history")).samples);
      if (started !== null) onReturn();
      started = counts.started;
    }
    history.add(counts);
    byId("no-answer").hidden = true;
    draw(counts);
  } catch {
    byId("no-answer").hidden = false;
    summarise({ tone: "bad", text: "✕ No answer" }, []);
    setText(byId("live-gauges"), "");
    for (const view of views) view.draw({});
  }
  setTimeout(poll, POLL_MILLISECONDS, onReturn);
}

function draw({ status, gauges }) {
  for (const view of views) view.draw(status);
  byId("live-empty").hidden = !views.every((view) => view.card.hidden);
  summarise(STATES[status.state], status.reasons);
  if ("fecd_tunnel_hold_seconds" in gauges) {
    setText(byId("live-gauges"), tunnelFacts(gauges, status));
  }
}

function tunnelFacts(gauges, status) {
  const percent = (name) => {
    const ratio = gauges[`fecd_tunnel_${name}_ratio`];
    return ratio === null ? "not known" : `${(100 * ratio).toFixed(1)}%`;
  };
  const hold = Math.round(1000 * gauges.fecd_tunnel_hold_seconds);
  // Loss is counted from the packets that arrive, so in a cut the gauge is out of date.
  const isCut = status.packets.some((row) => row.failed_share === 1);
  const loss = isCut ? "not known" : percent("link_loss");
  return `Link loss ${loss} · overhead ${percent("overhead")} · hold ${hold} ms`;
}

function summarise({ tone, text }, reasons) {
  byId("live-summary").className = `summary ${tone}`;
  setText(byId("live-summary"), text);
  if (byId("live-reasons").textContent !== reasons.join("")) {
    byId("live-reasons").replaceChildren(...reasons.map((reason) => element("li", {}, reason)));
  }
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
