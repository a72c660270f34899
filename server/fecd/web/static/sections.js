// What the live view shows of each section of the counts.
//
// `traffic` and `events` are the lines of its two plots. `failure` is the figure that its table has first.

export const STATES = {
  failing: { tone: "bad", text: "✕ Failing" },
  degraded: { tone: "warn", text: "! Degraded" },
  ok: { tone: "good", text: "✓ OK" },
  unknown: { tone: "idle", text: "? Unknown" },
  idle: { tone: "idle", text: "– Idle" },
};

const DECODING = {
  trafficTitle: "Frames a second",
  traffic: ["frames", "failed"],
  eventsTitle: "Damaged blocks a second",
  events: ["detected", "corrected", "uncorrectable"],
  failure: "failed",
};

export const SECTIONS = {
  links: { ...DECODING, title: "Links", noun: "link" },
  codes: { ...DECODING, title: "Codes", noun: "code", traffic: ["frames", "failed", "encoded"] },
  packets: {
    title: "Packets",
    noun: "packets",
    trafficTitle: "Packets a second",
    traffic: ["delivered", "sent"],
    eventsTitle: "Repairs and losses a second",
    events: ["recovered", "lost", "discarded", "dropped"],
    failure: "lost",
  },
  serial: {
    title: "Serial lines",
    noun: "line",
    trafficTitle: "Bytes a second",
    traffic: ["received", "sent", "skipped"],
    eventsTitle: "Events a second",
    events: ["slips", "restarts", "dropped"],
    failure: "dropped",
  },
  proxies: {
    title: "Proxied traffic",
    noun: "proxy",
    trafficTitle: "Bytes a second",
    traffic: ["bytes"],
    eventsTitle: "Events a second",
    events: ["connections", "faults", "dropped"],
    failure: "dropped",
  },
  channel: {
    title: "Injected damage",
    noun: "channel",
    trafficTitle: "Frames a second",
    traffic: ["frames"],
    eventsTitle: "Faults a second",
    events: ["faults"],
  },
};

/** Each figure's colour. Lines in one plot also differ in their dashes. */
export const TONES = {
  failed: "bad",
  uncorrectable: "bad",
  lost: "bad",
  dropped: "purple",
  corrected: "good",
  recovered: "good",
  detected: "warn",
  discarded: "warn",
  faults: "warn",
  skipped: "warn",
  slips: "good",
  encoded: "purple",
  sent: "purple",
};
