// Charts are drawn in the screen's own pixels, so that their text keeps its size at any width.

const byId = (id) => document.getElementById(id);
const STATION_COLOURS = { "user A": "var(--a)", "user B": "var(--b)", "the relay": "var(--relay)" };
// A generous width of one letter of a chart's text.
const LETTER = 8;

function shape(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

const label = (x, y, text, anchor = "start", colour = "var(--soft)") =>
  shape("text", { x, y, "text-anchor": anchor, style: `fill: ${colour}` }, text);

// Empties a chart. If it has nothing to show, it says `why`, and nothing is returned.
function canvas(id, isEmpty, why) {
  const svg = byId(id), { width, height } = svg.getBoundingClientRect();
  svg.replaceChildren(...(isEmpty ? [label(width / 2, height / 2, why, "middle")] : []));
  return isEmpty ? undefined : { svg, width, height };
}

// About `count` round numbers that span the range.
function ticks(low, high, count) {
  const rough = (high - low || 1) / count, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.floor(low / step), length = Math.max(2, Math.ceil(high / step) - first + 1);
  return Array.from({ length }, (_, index) => +((first + index) * step).toPrecision(6));
}

// Draws curves over `left` to `right`. The y axis covers `reach`, and at least `span`, so that flat
// data looks flat. Returns the functions from data to pixels, if anything was drawn.
function plot(id, curves, { left, right, unit, why, span = 0, reach = [], headroom = 0 }) {
  const values = curves.flatMap((curve) => curve.points.map(([, y]) => y));
  const area = canvas(id, !values.length, why);
  if (!area) return;
  const { svg, width, height } = area, named = curves.filter((curve) => curve.name);
  const [low, high] = [Math.min(...values, ...reach), Math.max(...values, ...reach)];
  const spare = Math.max(0, span - (high - low)) / 2, levels = ticks(low - spare, high + spare, 4);
  const margin = 8 + LETTER * Math.max(...levels.map((level) => `${level}`.length));
  const top = 8 + headroom + (named.length ? 14 : 0), foot = height - 36;
  const x = (value) => margin + (width - margin - 14) * (value - left) / (right - left || 1);
  const y = (value) => foot - (foot - top) * (value - levels[0]) / (levels.at(-1) - levels[0]);
  const marks = ticks(left, right, width / 70).filter((mark) => mark >= left && mark <= right);
  let legend = margin;
  svg.append(
    ...levels.flatMap((level) => [
      shape("line", { x1: x(left), x2: x(right), y1: y(level), y2: y(level) }),
      label(margin - 5, y(level) + 4, level, "end"),
    ]),
    ...marks.map((mark) => label(x(mark), foot + 18, mark, "middle")),
    label(x((left + right) / 2), height - 3, unit, "middle"),
    ...curves.map(({ points, colour = "var(--ink)", dashes = "" }) =>
      shape("polyline", { style: `stroke: ${colour}`, "stroke-dasharray": dashes, points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ") })),
    ...named.map(({ name, colour = "var(--ink)" }) => {
      const text = label(legend, 11, name, "start", colour);
      legend += LETTER * name.length + 12;
      return text;
    }),
  );
  return { svg, width, x, y, foot };
}

function drawSpectrum({ width_khz, bins, tones }) {
  const edge = width_khz / 2, width = byId("spectrum").getBoundingClientRect().width, rowEnds = [];
  // Each label takes the first row above the plot in which it has room.
  const labels = tones.toSorted((a, b) => a[0] - b[0]).map(([khz, level]) => {
    const text = `${khz < 0 ? "" : "+"}${khz.toFixed(0)} kHz`, half = LETTER * text.length / 2;
    const middle = Math.min(width - half, Math.max(half, 36 + (width - 50) * (khz + edge) / width_khz));
    const free = rowEnds.findIndex((end) => end <= middle - half), row = free < 0 ? rowEnds.length : free;
    rowEnds[row] = middle + half + 4;
    return { khz, level, text, middle, row };
  });
  byId("spectrum").setAttribute("height", 200 + 15 * rowEnds.length);
  const axes = plot("spectrum", [{ points: bins }], {
    left: -edge, right: edge, unit: tones.length ? "kHz from the carrier; tones in purple" : "kHz from the carrier",
    span: 20, reach: tones.map(([, level]) => level), headroom: 15 * rowEnds.length, why: "No samples have been received.",
  });
  axes?.svg.append(...labels.flatMap(({ khz, level, text, middle, row }) => [
    shape("line", { x1: axes.x(khz), x2: axes.x(khz), y1: axes.foot, y2: axes.y(level), style: "stroke: var(--tone); stroke-width: 2" }),
    label(middle, 12 + 15 * row, text, "middle", "var(--tone)"),
  ]));
}

// Draws points of [x, y, combination, colour]. A `stamp` is written across the picture itself.
function drawPoints(points, stamp) {
  const area = canvas("constellation", !points.length, "No payload has been received.");
  if (!area) return;
  const { svg, width, height } = area, palette = ["#8b95a7", "#d1459b", "#12a5b8", "#b0a012", "#7e57e0", "#e0653a", "#56a836"];
  const scale = Math.min(width, height) / 2.1 / Math.max(1, ...points.flatMap(([x, y]) => [Math.abs(x), Math.abs(y)]));
  svg.append(
    shape("line", { x1: 0, x2: width, y1: height / 2, y2: height / 2 }),
    shape("line", { x1: width / 2, x2: width / 2, y1: 0, y2: height }),
    ...points.map(([x, y, , colour]) => shape("circle", {
      cx: width / 2 + scale * x, cy: height / 2 - scale * y, r: 1.8, opacity: 0.75, fill: palette[colour] ?? `hsl(${colour * 137} 55% 50%)`,
    })),
    ...(stamp ? [label(4, 14, stamp, "start", "var(--bad)")] : []),
  );
}

// A lane for each station, and a column for each slot.
function drawTimeline(rounds) {
  const area = canvas("timeline", !rounds.length, "No round has been completed.");
  if (!area) return;
  const { svg, width } = area, lanes = ["user A", "user B", "the relay"], [SLOT, GAP, LANE] = [26, 12, 32];
  const laneTop = (name) => 6 + LANE * lanes.indexOf(name);
  const widthOf = (round) => SLOT * (1 + Math.max(...round.bursts.map((burst) => burst.slot))) + GAP;
  svg.append(...["A", "B", "relay"].map((name, lane) => label(0, laneTop(lanes[lane]) + 18, name, "start", STATION_COLOURS[lanes[lane]])));
  let room = width - 42;
  const shown = rounds.slice(rounds.findLastIndex((round) => (room -= widthOf(round)) < 0) + 1);
  let left = 42, labelled = -Infinity;
  for (const round of shown) {
    svg.append(shape("line", { x1: left - GAP / 2, x2: left - GAP / 2, y1: 0, y2: 3 * LANE + 14 }));
    if (left - labelled > 75 && left < width - 50) {
      svg.append(label(left - GAP / 2, 3 * LANE + 28, `${round.seconds.toFixed(3)} s`));
      labelled = left;
    }
    round.bursts.forEach((burst) => svg.append(...burstShapes(burst, left + SLOT * burst.slot, laneTop(burst.sender), SLOT - 3)));
    const [a, b] = round.bursts;
    if (b && a.slot === b.slot && a.packets && b.packets) {
      svg.append(shape("rect", {
        class: "collision", x: left - 2.5, y: 3.5, width: SLOT + 2, height: 2 * LANE - 1, rx: 4, fill: "none",
        style: "stroke: var(--ink)", "stroke-width": 1.5, "stroke-dasharray": round.aligned ? "" : "4 3",
      }));
    }
    left += widthOf(round);
  }
}

function burstShapes({ sender, came, packets, decoded }, x, y, width) {
  const height = 26, colour = STATION_COLOURS[sender], middle = x + width / 2;
  if (!came && !packets) return [label(middle, y + 18, "✕", "middle", "var(--bad)")];
  if (!packets) return [shape("rect", { x, y, width: 4, height, style: `fill: ${colour}` })];
  const failed = Math.max(0, 1 - (decoded ?? packets) / packets);
  return [
    shape("rect", { x, y, width, height, rx: 2, style: `fill: ${colour}` }),
    shape("rect", { x, y, width, height: height * failed, rx: 2, style: "fill: var(--bad)" }),
    label(middle, y + 18, packets, "middle", "var(--card)"),
  ];
}

