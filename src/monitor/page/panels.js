// Fills each panel from a state. All text goes in as text, and never as markup.

const say = (id, text) => { byId(id).textContent = text; };
const element = (name, textContent) => Object.assign(document.createElement(name), { textContent });
const STATE_NAMES = {
  starting: "Starting", running: "Running", trouble: "In trouble", unanswered: "No answer",
  complete: "Complete", failed: "Failed", stopped: "Stopped",
};

function drawStatus({ state, reason }) {
  byId("status").dataset.state = state;
  say("state", STATE_NAMES[state]);
  say("reason", reason);
}

function fillTable(id, [heading, ...rows]) {
  const line = (name) => (texts) => {
    const row = document.createElement("tr");
    row.append(...texts.map((text) => element(name, text)));
    return row;
  };
  byId(id).replaceChildren(line("th")(heading), ...rows.map(line("td")));
}

function drawHeadlines({ headlines }) {
  for (const id of ["progress", "goodput", "uplink", "downlink"]) {
    say(`${id}-title`, headlines[id].title);
    say(id, headlines[id].value);
    say(`${id}-note`, headlines[id].note);
  }
  Object.assign(byId("progress-bar"), { hidden: headlines.share_done == null, value: headlines.share_done ?? 0 });
}

function drawComparison({ comparison }) {
  byId("comparison-panel").hidden = !comparison.length;
  fillTable("comparison", [["Protocol", "kbit/s", "PNC's gain"], ...comparison]);
}

function drawConstellation({ received, constellation, collided, aligned, outcome }) {
  const canRedraw = collided && !aligned, isRedrawn = canRedraw && byId("redraw").checked;
  byId("redraw-switch").hidden = !canRedraw;
  drawPoints(isRedrawn ? constellation : received, isRedrawn ? "Redrawn, not measured" : "");
  say("constellation-title", aligned ? "Lattice of aligned users" : collided ? "Collision, not aligned" : "Constellation");
  const what = isRedrawn ? "Not as received: each cell is drawn at its nearest pair of symbols, plus its distance from that pair."
    : aligned ? "The cells as received, divided by the mean of the two gains. Neighbouring combinations differ in colour."
    : collided ? "The cells as received, turned back by A's phase. B's phase varies, so its points smear. The colour is the nearest XOR."
    : "One sender's cells as received, turned back by its phase.";
  say("caption", received.length ? `${outcome ? "A typical frame" : "The latest frame"}. ${what}` : "");
}

function drawResponses({ responses }) {
  const subcarrier = (index) => index < 52 ? index - 52 : index - 51;
  const curves = responses.map(({ name, snr_db }) =>
    ({ name, colour: STATION_COLOURS[name], points: snr_db.map((level, index) => [subcarrier(index), level]) }));
  plot("responses", curves, { left: -52, right: 52, unit: "subcarrier", span: 10, why: "No burst has been received." });
}

function drawStations({ rows }) {
  const quantities = [
    ["SNR, dB", "snr_db", 1],
    ["Carrier offset that the user corrects, Hz", "offset_hz", 0],
    ["Carrier offset at the receiver, Hz", "residual_hz", 0],
    ["Timing advance, samples", "advance", 0],
    ["Timing error at the relay, samples", "residual_timing", 0],
  ].filter(([, key], index) => index === 0 || rows.some((row) => row[key] != null));
  const figure = (value, digits) => value == null ? "not heard" : (+value.toFixed(digits) + 0).toFixed(digits);
  fillTable("stations", [
    ["", ...rows.map((row) => row.name)],
    ...quantities.map(([name, key, digits], index) =>
      [name, ...rows.map((row) => index && row[key] == null ? "–" : figure(row[key], digits))]),
  ]);
}

function drawReception({ room, collision_share, alignment, rates, events }) {
  const faults = Object.entries(events).filter(([, count]) => count).map(([name, count]) => `${count} ${name.replace("_", " ")}`);
  const lines = [
    rates && `Rates: ${rates}`,
    collision_share != null && `In a collision: ${+(100 * collision_share).toFixed(1)}% of the packets`,
    alignment && `Phases: ${alignment}`,
    `Signal: ${room.signal ?? "not measured yet"}`,
    room.antennas && `Antennas: ${room.antennas}`,
    `Interference: ${room.interference.join("; ") || "none found"}`,
    `Radio faults: ${faults.join(", ") || "none"}`,
  ];
  byId("reception").replaceChildren(...lines.filter(Boolean).map((line) => element("li", line)));
}

// The growth of one count over that of another, in a sliding window. HARQ delivers in clumps a second
// apart, so the window is three seconds, or a tenth of a long run, or a third of a short one.
function slidingRatio(history, above, below, scale) {
  const end = history.at(-1)?.clock_seconds ?? 0, window = Math.max(Math.min(3, end / 3), end / 10), points = [];
  for (const now of history) {
    const before = history.findLast((point) => point.clock_seconds <= now.clock_seconds - window);
    const ratio = before && scale * (above(now) - above(before)) / (below(now) - below(before));
    if (Number.isFinite(ratio)) points.push([(before.clock_seconds + now.clock_seconds) / 2, Math.max(0, ratio)]);
  }
  return points.length > 1 ? points : [];
}

function drawCurves({ history, counts, headlines }) {
  const axes = { left: 0, right: counts.clock_seconds, unit: "seconds of airtime", why: "Too little has been sent for a curve." };
  const bytes = slidingRatio(history, (it) => it.bytes_arrived, (it) => it.clock_seconds, 8e-3);
  say("goodput-curve-title", `${headlines.goodput.title}, kbit/s`);
  plot("goodput-curve", [{ points: bytes }], { ...axes, reach: [0, 1] });
  const loss = (key) => slidingRatio(history, (it) => it[key]?.lost, (it) => it[key]?.packets, 100).map(([x, y]) => [x, Math.min(100, y)]);
  const losses = [{ name: "─ up", points: loss("uplink") }, { name: "┄ down", points: loss("downlink"), dashes: "4 3" }];
  plot("loss-curve", losses.filter((curve) => curve.points.length), { ...axes, reach: [0, 10] });
  plot("iterations-curve", [{ points: slidingRatio(history, (it) => it.iterations, (it) => it.frames, 1) }], { ...axes, reach: [0, 5] });
}

function draw(state) {
  document.title = state.title;
  say("title", state.title);
  say("link", state.link);
  say("files", state.files.length ? `Sends ${state.files.join(" and ")}` : "");
  drawStatus(state.status);
  drawHeadlines(state);
  say("timeline-title", state.status.state === "complete" ? "The busiest rounds" : "Latest rounds");
  drawTimeline(state.rounds);
  say("timeline-caption", !state.rounds.length ? "" : "A box is a burst with its number of packets, and red the share that was not decoded in that round. " +
    "A thin bar has no packets, and ✕ did not come. A frame marks a collision, and is solid if the users were aligned.");
  drawComparison(state);
  drawConstellation(state);
  drawResponses(state);
  drawStations(state);
  drawSpectrum(state.spectrum);
  drawReception(state);
  drawCurves(state);
  byId("settings").replaceChildren(...state.settings.flatMap(([name, value]) => [element("dt", name), element("dd", value)]));
}

