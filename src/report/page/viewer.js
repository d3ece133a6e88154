// @ts-check
"use strict";
// Draws the frames on a canvas. Points go to pixels in double precision here, because the canvas's own
// transform is single precision and could not show a crack tip.

/** @typedef {[number, number]} Point */
/**
 * @typedef {object} Frame
 * @property {number} level
 * @property {number} dofs
 * @property {"whole" | "thinned" | "detail"} extent
 * @property {number} corners
 * @property {string} points
 * @property {string} cells
 * @property {string} outline
 * @property {string} solution
 * @property {string} gradient
 * @property {string} indicator
 * @property {string} degree
 * @property {Frame | null} pieces The cells cut into small triangles, which then hold the fields.
 * @property {{unit: number, values: string}[]} modes
 */

/** @type {(id: string) => any} */
const element = (id) => document.getElementById(id);
/** @type {Frame[]} */
const levels = JSON.parse(element("frames").textContent);
/** @type {HTMLCanvasElement} */
const canvas = element("view");
const SHADES = 96;
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
/** The centre of the view, and its height. */
const view = { x: 0, y: 0, size: 1 };

/** @type {Map<string, ArrayBuffer>} */
const decoded = new Map();
/** @param {string} text @returns {ArrayBuffer} */
function bytes(text) {
  let buffer = decoded.get(text);
  if (!buffer) {
    const binary = atob(text);
    const array = new Uint8Array(binary.length);
    for (let i = 0; i < binary.length; i++) array[i] = binary.charCodeAt(i);
    decoded.set(text, (buffer = array.buffer));
  }
  return buffer;
}

/** @param {number} share @returns {string} */
function colour(share) {
  const place = Math.min(share, 0.9999) * (VIRIDIS.length - 1);
  const [from, to] = VIRIDIS.slice(Math.floor(place));
  return `rgb(${from.map((part, i) => Math.round(part + (place % 1) * (to[i] - part)))})`;
}

/** The field on each cell; logarithms for those that span decades.
 * @param {Frame} frame @param {string} field @returns {Float32Array} */
function cellValues(frame, field) {
  if (field === "degree") return Float32Array.from(new Uint8Array(bytes(frame.degree)));
  if (field === "gradient" || field === "indicator") return new Float32Array(bytes(frame[field])).map(Math.log10);
  const mode = frame.modes[Number(field) - 2];
  const nodal = mode ? new Int8Array(bytes(mode.values)) : new Float32Array(bytes(frame.solution));
  const cells = new Uint32Array(bytes(frame.cells));
  const values = new Float32Array(cells.length / frame.corners);
  cells.forEach((vertex, side) => (values[Math.floor(side / frame.corners)] += (nodal[vertex] * (mode?.unit ?? 1)) / frame.corners));
  return values;
}

/** Cuts a polygon down to the canvas and a margin.
 * @param {Point[]} polygon @returns {Point[]} */
function clip(polygon) {
  for (const [axis, sign, limit] of [[0, -1, -9], [1, -1, -9], [0, 1, canvas.width + 9], [1, 1, canvas.height + 9]]) {
    polygon = polygon.flatMap((p, i) => {
      const q = polygon[(i + 1) % polygon.length];
      const [pOut, qOut] = [sign * (p[axis] - limit) > 0, sign * (q[axis] - limit) > 0];
      if (pOut === qOut) return pOut ? [] : [p];
      const [inner, outer] = pOut ? [q, p] : [p, q];
      const t = (limit - inner[axis]) / (outer[axis] - inner[axis]);
      /** @type {Point} */
      const cut = [inner[0] + t * (outer[0] - inner[0]), inner[1] + t * (outer[1] - inner[1])];
      return pOut ? [cut] : [p, cut];
    });
  }
  return polygon;
}

/** The cells in view, in pixels.
 * @param {Pick<Frame, "points" | "cells" | "corners">} frame @returns {{cell: number, polygon: Point[]}[]} */
function visible(frame) {
  const [points, cells] = [new Float64Array(bytes(frame.points)), new Uint32Array(bytes(frame.cells))];
  const [scale, found] = [canvas.height / view.size, []];
  for (let cell = 0; cell < cells.length / frame.corners; cell++) {
    /** @type {Point[]} */
    const polygon = [];
    let [everyOutside, anyOutside] = [15, 0];
    for (let side = cell * frame.corners; side < (cell + 1) * frame.corners; side++) {
      const x = canvas.width / 2 + (points[2 * cells[side]] - view.x) * scale;
      const y = canvas.height / 2 - (points[2 * cells[side] + 1] - view.y) * scale;
      const outside = +(x < 0) | (+(x > canvas.width) << 1) | (+(y < 0) << 2) | (+(y > canvas.height) << 3);
      everyOutside &= outside;
      anyOutside |= outside;
      polygon.push([x, y]);
    }
    if (!everyOutside) found.push({ cell, polygon: anyOutside ? clip(polygon) : polygon });
  }
  return found.filter(({ polygon }) => polygon.length);
}

/** Small paths draw much faster than one large one.
 * @param {CanvasRenderingContext2D} context @param {Point[][]} polygons @param {boolean} fill */
function paint(context, polygons, fill) {
  for (let start = 0; start < polygons.length; start += 40) {
    context.beginPath();
    for (const polygon of polygons.slice(start, start + 40)) {
      context.moveTo(...polygon[polygon.length - 1]);
      for (const point of polygon) context.lineTo(...point);
    }
    if (fill) context.fill();
    context.stroke();
  }
}

function draw() {
  const [frame, field] = [levels[element("level").value], element("field").value];
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const shown = visible(frame);
  context.lineJoin = "bevel";
  element("scale").style.visibility = field === "mesh" ? "hidden" : "visible";
  if (field !== "mesh") {
    const pieces = field === "degree" || field === "indicator" ? null : frame.pieces;
    const coloured = pieces ? visible(pieces) : shown;
    const values = cellValues(pieces ?? frame, field);
    const sorted = Float32Array.from(coloured, ({ cell }) => values[cell]).filter(Number.isFinite).sort();
    const isLogarithm = field === "gradient" || field === "indicator";
    // A few cells at a singular vertex would take up all the colours.
    const trim = isLogarithm ? Math.floor(sorted.length / 100) : 0;
    const [low, high] = [sorted[trim] ?? 0, sorted[sorted.length - 1 - trim] ?? 0];
    /** @type {Point[][][]} */
    const shades = Array.from({ length: SHADES }, () => []);
    for (const { cell, polygon } of coloured) {
      shades[Math.max(0, Math.min(SHADES - 1, Math.floor((SHADES * (values[cell] - low)) / (high - low)) || 0))].push(polygon);
    }
    shades.forEach((polygons, shade) => {
      context.fillStyle = context.strokeStyle = colour((shade + 0.5) / SHADES);
      paint(context, polygons, true);
    });
    /** @type {(value: number) => string} */
    const label = (value) => (field === "degree" ? `degree ${value}` : (isLogarithm ? 10 ** value : value).toPrecision(3));
    element("low").textContent = label(low);
    element("high").textContent = label(high) + (isLogarithm ? " (logarithmic)" : "");
  }
  if (field === "mesh" || field === "degree" || element("edges").checked) {
    context.strokeStyle = field === "mesh" ? getComputedStyle(canvas).color : "#000";
    context.lineWidth = Math.min(0.7, Math.max(0.12, 30 / Math.sqrt(shown.length)));
    paint(context, shown.map(({ polygon }) => polygon), false);
  }
  [context.strokeStyle, context.lineWidth] = [getComputedStyle(canvas).color, 1.5 * devicePixelRatio];
  paint(context, visible({ points: frame.points, cells: frame.outline, corners: 2 }).map(({ polygon }) => polygon), false);
  const part = { whole: "", thinned: ", thinned", detail: ", around its smallest cell" }[frame.extent];
  element("status").textContent = `level ${frame.level}${part}: ${frame.dofs} dofs; the view is ${view.size.toPrecision(2)} high`;
}

let isDue = false;
function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    draw();
  });
}

/** Fits the view to these vertices of a frame.
 * @param {Frame} frame @param {Iterable<number>} vertices @param {number} margin */
function fit(frame, vertices, margin) {
  const points = new Float64Array(bytes(frame.points));
  let [left, right, bottom, top] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const vertex of vertices) {
    [left, right] = [Math.min(left, points[2 * vertex]), Math.max(right, points[2 * vertex])];
    [bottom, top] = [Math.min(bottom, points[2 * vertex + 1]), Math.max(top, points[2 * vertex + 1])];
  }
  const size = margin * Math.max(top - bottom, ((right - left) * canvas.clientHeight) / canvas.clientWidth);
  Object.assign(view, { x: (left + right) / 2, y: (bottom + top) / 2, size });
  redraw();
}

const finestWhole = levels.findLastIndex((frame) => frame.extent !== "detail");

function showWhole() {
  element("level").value = Math.min(element("level").value, finestWhole);
  fit(levels[finestWhole], new Uint32Array(bytes(levels[finestWhole].cells)), 1.06);
}

function showSmallest() {
  if (element("level").value >= finestWhole && !Number(element("field").value)) element("level").value = levels.length - 1;
  const frame = levels[element("level").value];
  const [points, cells] = [new Float64Array(bytes(frame.points)), new Uint32Array(bytes(frame.cells))];
  let [least, best] = [Infinity, 0];
  for (let side = 0; side < cells.length; side += frame.corners) {
    const [a, b] = [2 * cells[side], 2 * cells[side + 1]];
    const size = Math.hypot(points[a] - points[b], points[a + 1] - points[b + 1]);
    if (size < least) [least, best] = [size, side];
  }
  fit(frame, cells.subarray(best, best + frame.corners), 24);
}

/** Zooms about a point, given in view heights from the centre.
 * @param {number} factor @param {number} right @param {number} up */
function zoom(factor, right = 0, up = 0) {
  const size = Math.min(1e120, Math.max(1e-120, view.size * factor));
  Object.assign(view, { x: view.x + right * (view.size - size), y: view.y + up * (view.size - size), size });
  redraw();
}

element("colours").style.background = `linear-gradient(to right, ${VIRIDIS.map((stop) => `rgb(${stop})`)})`;
Object.assign(element("level"), { max: levels.length - 1, value: finestWhole });
element("level").oninput = () => {
  if (Number(element("field").value)) element("field").value = "solution";
  redraw();
};
element("field").onchange = () => {
  if (Number(element("field").value)) element("level").value = finestWhole;
  redraw();
};
element("edges").onchange = onresize = matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
element("zoom-in").onclick = () => zoom(1 / 4);
element("zoom-out").onclick = () => zoom(4);
element("finest").onclick = showSmallest;
element("whole").onclick = showWhole;
canvas.onwheel = (event) => {
  event.preventDefault();
  const height = canvas.clientHeight;
  zoom(2 ** Math.max(-2, Math.min(2, event.deltaY / 100)), (event.offsetX - canvas.clientWidth / 2) / height, 0.5 - event.offsetY / height);
};
canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
canvas.onpointermove = (event) => {
  if (!canvas.hasPointerCapture(event.pointerId)) return;
  view.x -= (event.movementX * view.size) / canvas.clientHeight;
  view.y += (event.movementY * view.size) / canvas.clientHeight;
  redraw();
};
showWhole();
