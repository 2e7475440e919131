// Moves the one-line diagram through its frames and tells an element's values. diagram_data.py explains the data.
// Text reaches the page through textContent and attributes alone, so a user's name is never markup.
"use strict";

const GREY = "#999999", INK = "#222222", MARK = "#0072b2", BROKEN = "#d55e00";
const REACH_PIXELS = 22; // how far from an element a pointer or a finger may be
const HINT = "Point at or tap a bus or a branch for its values. By keyboard: Tab to the branches or the buses, then use the arrow keys.";

const data = JSON.parse(document.getElementById("diagram-data").textContent);
const figure = document.getElementById("diagram");
const svg = figure.querySelector("svg");
const slider = figure.querySelector("input");
const outageList = figure.querySelector("select");
const readout = figure.querySelector(".readout");
const elements = [...data.branches, ...data.buses];
let frame = data.firstFrame;
let period = data.firstFrame; // the slider's place: the frame itself, unless that is an outage's
let chosen = null; // by a click, a tap or the keyboard
let pointedAt = null;

function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function shape(tag, attributes) {
  return set(document.createElementNS(svg.namespaceURI, tag), attributes);
}

function outline(element, margin) {
  if (element.from) {
    const [[x1, y1], [x2, y2]] = [element.from, element.to];
    return shape("line", { x1, y1, x2, y2 });
  }
  const [x, y] = element.at, r = data.busRadius + margin;
  if (element.hasUnit) return shape("rect", { x: x - r, y: y - r, width: 2 * r, height: 2 * r, rx: cornerRadius(element) });
  return shape("circle", { cx: x, cy: y, r });
}

function colour(scale, value) {
  if (value === null) return GREY;
  const share = (value - scale.low) / (scale.high - scale.low || 1);
  return scale.colours[Math.round(Math.min(Math.max(share, 0), 1) * (scale.colours.length - 1))];
}

function firstValue(line) {
  return line.readings.length ? line.readings[0].values[frame] : null;
}

function brokenLimits(line) {
  return line.broken.filter(([at]) => at === frame).map(([, text]) => text);
}

function isOff(line) {
  return line.off?.includes(frame);
}

function isOut(line) {
  return line.out.includes(frame);
}

// The square of a bus is rounded to a circle while all its units are off.
function cornerRadius(bus) {
  return bus.lines.some((line) => line.off && !isOff(line) && !isOut(line)) ? 0 : 2 * data.busRadius;
}

function paintBranch(branch) {
  const inService = branch.lines.filter((line) => !isOut(line));
  const loadings = inService.map(firstValue).filter((value) => value !== null);
  const loading = loadings.length ? Math.max(...loadings) : null; // of parallel circuits, the most loaded
  const width = 1 + (3 * Math.min(loading ?? 0, 120)) / 100;
  set(branch.node, { stroke: colour(data.loadingScale, loading), "stroke-width": width });
  set(branch.node, { "stroke-dasharray": inService.length ? "none" : "3 3" });
}

function paintBus(bus) {
  set(bus.node, { fill: colour(data.voltageScale, firstValue(bus.lines[0])), stroke: INK, "stroke-width": 0.6 });
  if (bus.hasUnit) set(bus.node, { rx: cornerRadius(bus) });
}

function halo(element, tint) {
  return set(outline(element, 1), { stroke: tint, fill: tint, "stroke-width": element.from ? 10 : 7, opacity: 0.4 });
}

// On a lost branch, or on the bus of a lost unit.
function cross(element) {
  const [x, y] = element.at ?? element.from.map((start, axis) => (start + element.to[axis]) / 2), r = 6;
  const d = `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;
  return shape("path", { d, stroke: BROKEN, "stroke-width": 2.5, class: "lost" });
}

function readingText({ name, values, unit, decimals }) {
  const value = values[frame]?.toLocaleString("en", { maximumFractionDigits: decimals }) ?? "–";
  return `${name} ${value} ${unit}`.trim();
}

function addToReadout(tag, text, parent = readout) {
  const node = parent.appendChild(document.createElement(tag));
  node.textContent = text;
  return node;
}

function showValues() {
  const element = pointedAt ?? chosen;
  const broken = elements.filter((each) => each.lines.some((line) => brokenLimits(line).length));
  halos.replaceChildren(...broken.map((each) => halo(each, BROKEN)), ...(element ? [halo(element, MARK)] : []));
  readout.textContent = element ? "" : HINT + (broken.length ? " Those marked in orange break a limit." : "");
  for (const line of element?.lines ?? []) {
    const row = addToReadout("div", "");
    addToReadout("strong", line.name, row);
    const readings = line.readings.filter(({ values }) => frame < values.length);
    const values = isOut(line) ? "out" : isOff(line) ? "off" : readings.map(readingText).join(", ");
    const remark = frame < data.periods ? line.remark : line.remarkAfterOutage;
    row.append(`: ${[values, remark].filter(Boolean).join("; ")}`);
    for (const text of brokenLimits(line)) addToReadout("div", text).className = "broken";
  }
}

// An outage is stored in one period only, so another period is shown intact.
function showPeriod(wanted) {
  showFrame(Math.min(Math.max(wanted, 0), data.periods - 1));
}

function showFrame(wanted) {
  frame = wanted;
  period = data.frames[frame].nearestPeriod ?? frame;
  outageList.value = frame < data.periods ? "" : frame;
  const { label, caption } = data.frames[frame];
  slider.value = period;
  slider.setAttribute("aria-valuetext", label);
  figure.querySelector("output").textContent = label;
  figure.querySelector("figcaption").textContent = caption;
  data.branches.forEach(paintBranch);
  data.buses.forEach(paintBus);
  crosses.replaceChildren(...elements.filter((element) => element.lines.some(isOut)).map(cross));
  showValues();
}

// A group is one stop of the Tab key, and the arrow keys move within it.
function group(members, name) {
  const node = shape("g", { role: "group", "aria-label": name });
  members.forEach((element, at) => {
    const names = element.lines.map((line) => line.name).join(", ");
    element.node = set(outline(element, 0), { role: "img", "aria-label": names, tabindex: at ? -1 : 0 });
    element.node.addEventListener("focus", () => {
      for (const other of members) other.node.setAttribute("tabindex", other === element ? 0 : -1);
      [chosen, pointedAt] = [element, null];
      showValues();
    });
    element.node.addEventListener("keydown", (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      const frames = { PageDown: 1, PageUp: -1 }[event.key];
      if (step) members.at((at + step) % members.length).node.focus();
      if (frames) showPeriod(period + frames);
      if (step || frames) event.preventDefault();
    });
    node.append(element.node);
  });
  return node;
}

function distance(element, { x, y }) {
  const [x1, y1] = element.at ?? element.from, [x2, y2] = element.at ?? element.to;
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = Math.min(Math.max(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0), 1);
  return Math.hypot(x - x1 - along * dx, y - y1 - along * dy);
}

function nearest(event) {
  const toScreen = svg.getScreenCTM();
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen.inverse());
  let best = null, least = REACH_PIXELS / toScreen.a;
  for (const element of elements) {
    const headStart = element.at ? 2 * data.busRadius : 0; // or the branches that end at a bus would always win
    const away = distance(element, point) - headStart;
    if (away < least) [best, least] = [element, away];
  }
  return best;
}

function pointAt(element) {
  if (element === pointedAt) return;
  pointedAt = element;
  showValues();
}

// The figure's own branches and buses give way to ones that can change.
const halos = shape("g", { "aria-hidden": true });
const crosses = shape("g", { "aria-hidden": true });
const drawnBranches = svg.getElementById("network-branches");
drawnBranches.replaceWith(halos, group(data.branches, "Branches"), group(data.buses, "Buses"), crosses);
for (const id of ["network-round-buses", "network-square-buses"]) svg.getElementById(id)?.remove();

svg.addEventListener("pointermove", (event) => pointAt(event.pointerType === "touch" ? null : nearest(event)));
svg.addEventListener("pointerleave", () => pointAt(null));
svg.addEventListener("click", (event) => {
  chosen = nearest(event);
  chosen?.node.focus({ preventScroll: true });
  showValues();
});

const [earlier, later] = figure.querySelectorAll("button");
earlier.addEventListener("click", () => showPeriod(period - 1));
later.addEventListener("click", () => showPeriod(period + 1));
slider.addEventListener("input", () => showPeriod(slider.valueAsNumber));
slider.max = data.periods - 1;

outageList.add(new Option("None: the intact network", ""));
data.frames.forEach(({ option }, at) => option && outageList.add(new Option(option, at)));
outageList.addEventListener("change", () => showFrame(outageList.value ? Number(outageList.value) : period));

figure.querySelector(".periods").hidden = data.periods === 1;
figure.querySelector(".outages").hidden = data.frames.length === data.periods;
figure.querySelector(".on-screen").hidden = !data.choice;
readout.hidden = false;
showFrame(frame);
