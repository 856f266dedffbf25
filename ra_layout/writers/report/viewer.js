// The zoomable layout. Only cells in view are drawn; when those are many, one pixel stands for each.
"use strict";
const data = JSON.parse(document.getElementById("drawing").textContent);
const cells = new Float32Array(Uint8Array.from(atob(data.cells), (c) => c.charCodeAt(0)).buffer);
const canvas = document.getElementById("layout");
const pen = canvas.getContext("2d");
const MOST_DRAWN = 5000;
const half = [0, 1].map((axis) => Math.max(...data.outline.map((corner) => Math.abs(corner[axis]))));
const FIELDS = 6; // of a cell: x, y, size, required phase, phase error, illumination
const [columns, rows] = data.counts;
const view = { x: 0, y: 0, scale: 1, chosen: -1 }; // centre in mm, pixels to a mm, and the cell that was clicked
const slot = (mm, axis) => Math.round((mm - data.first[axis]) / data.pitch);
const fraction = (size) => (size - data.range[0]) / (data.range[1] - data.range[0]);

const lattice = new Int32Array(columns * rows).fill(-1);
const thumbnail = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
const pixels = new ImageData(columns, rows);
for (let i = 0; i < cells.length; i += FIELDS) {
  const at = slot(cells[i + 1], 1) * columns + slot(cells[i], 0);
  lattice[at] = i;
  pixels.data.set([168, 84, 15, 30 + 225 * fraction(cells[i + 2])], 4 * at);
}
thumbnail.getContext("2d").putImageData(pixels, 0, 0);

function outline(loops) {
  const path = new Path2D();
  for (const loop of loops) {
    if (loop.length === 1) {
      path.moveTo(loop[0][0], 0); // a circle, given by its radius
      path.arc(0, 0, loop[0][0], 0, 2 * Math.PI);
    } else loop.forEach(([x, y], k) => (k ? path.lineTo(x, y) : path.moveTo(x, y)));
    path.closePath();
  }
  return path;
}

const shapes = new Map();
function shape(size) {
  if (!shapes.has(size)) {
    const between = (a, b) => a + (b - a) * fraction(size);
    const drawn = ([small, large]) => outline(small.map((loop, l) => loop.map((p, k) => p.map((a, axis) => between(a, large[l][k][axis])))));
    shapes.set(size, data.sheets.map(({ colour, ends }) => [colour, drawn(ends)]).reverse());
  }
  return shapes.get(size);
}

function circle(x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function drawCells(width, height) {
  const span = (centre, px, axis) =>
    [-1, 1].map((way) => Math.min(data.counts[axis] - 1, Math.max(0, slot(centre + (way * px) / 2 / view.scale, axis))));
  const [left, right] = span(view.x, width, 0);
  const [bottom, top] = span(view.y, height, 1);
  let drawn = 0;
  if ((right - left + 1) * (top - bottom + 1) > MOST_DRAWN) {
    pen.imageSmoothingEnabled = false;
    pen.drawImage(thumbnail, ...data.first.map((mm) => mm - data.pitch / 2), columns * data.pitch, rows * data.pitch);
    return drawn;
  }
  for (let row = bottom; row <= top; row++) {
    for (const i of lattice.subarray(row * columns + left, row * columns + right + 1)) {
      if (i < 0) continue;
      pen.save();
      pen.translate(cells[i], cells[i + 1]);
      for (const [colour, path] of shape(cells[i + 2])) {
        pen.fillStyle = colour;
        pen.fill(path, "evenodd");
      }
      pen.restore();
      drawn++;
    }
  }
  return drawn;
}

function draw() {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, Math.max(window.devicePixelRatio, 2)];
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  const s = view.scale * ratio;
  pen.setTransform(s, 0, 0, -s, canvas.width / 2 - view.x * s, canvas.height / 2 + view.y * s);
  Object.assign(pen, { fillStyle: "#f4efdf", strokeStyle: "#666", lineWidth: 1 / view.scale });
  const board = outline([data.outline]);
  pen.fill(board);
  pen.stroke(board);
  pen.fillStyle = "#fff";
  for (const [x, y] of data.holes) {
    circle(x, y, data.holeRadius);
    pen.fill();
    pen.stroke();
  }
  pen.fillStyle = "#a8540f";
  pen.fill(outline([data.mark]));
  canvas.dataset.drawn = drawCells(width, height);
  pen.stroke(outline(data.tiles));
  Object.assign(pen, { lineWidth: 2 / view.scale, strokeStyle: "#0072b2" });
  if (view.chosen >= 0) pen.strokeRect(cells[view.chosen] - data.pitch / 2, cells[view.chosen + 1] - data.pitch / 2, data.pitch, data.pitch);
  for (const finding of data.findings) {
    pen.strokeStyle = finding.severity === "error" ? "#e00000" : "#0072b2";
    for (const [x, y] of finding.places) {
      circle(x, y, 9 / view.scale);
      pen.stroke();
    }
  }
}

const fitted = () => 0.48 * Math.min(canvas.clientWidth / half[0], canvas.clientHeight / half[1]);

function look(x, y, scale) {
  Object.assign(view, { x, y, scale });
  draw();
}

function zoom(factor, [x, y] = [view.x, view.y]) {
  const scale = Math.min(Math.max(view.scale * factor, fitted() / 2), 20000 / data.pitch);
  look(x + ((view.x - x) * view.scale) / scale, y + ((view.y - y) * view.scale) / scale, scale);
}

const under = (event) => [
  view.x + (event.offsetX - canvas.clientWidth / 2) / view.scale,
  view.y - (event.offsetY - canvas.clientHeight / 2) / view.scale,
];

canvas.addEventListener("wheel", (event) => {
  if (document.activeElement !== canvas) return; // until it is clicked, the wheel scrolls the page
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, under(event));
});
let dragged = 0; // pixels since the button went down
canvas.addEventListener("pointerdown", () => (dragged = 0));
canvas.addEventListener("pointermove", (event) => {
  if (!event.buttons) return;
  dragged += Math.hypot(event.movementX, event.movementY);
  look(view.x - event.movementX / view.scale, view.y + event.movementY / view.scale, view.scale);
});
canvas.addEventListener("click", (event) => {
  if (dragged > 4) return;
  const [column, row] = under(event).map(slot);
  view.chosen = column >= 0 && column < columns && row >= 0 && row < rows ? lattice[row * columns + column] : -1;
  document.getElementById("readout").textContent = view.chosen < 0 ? "There is no cell there." : describe(view.chosen);
  draw();
});

function describe(i) {
  const [x, y, size, required, error, level] = cells.subarray(i, i + FIELDS);
  const drawn = `${((required + error + 720) % 360).toFixed(1)}\u00b0`;
  const phase = data.hasRequiredPhases ? `required phase ${required.toFixed(1)}\u00b0, achieved ${drawn}, error ${error.toFixed(1)}\u00b0` : `phase ${drawn}`;
  return `The cell at (${+x.toFixed(3)}, ${+y.toFixed(3)}) mm: ${data.sizeName} ${size.toFixed(3)} mm; ${phase}; lit at ${level.toFixed(1)} dB.`;
}

document.getElementById("zoom-in").onclick = () => zoom(2);
document.getElementById("zoom-out").onclick = () => zoom(0.5);
document.getElementById("fit").onclick = () => look(0, 0, fitted());
for (const button of document.querySelectorAll("[data-finding]")) {
  let next = 0; // each click goes on to the finding's next place
  button.onclick = () => {
    const { places } = data.findings[button.dataset.finding];
    look(...places[next++ % places.length], canvas.clientHeight / (2.5 * data.pitch));
    canvas.scrollIntoView({ block: "center" });
  };
}
window.addEventListener("resize", draw);
look(0, 0, fitted());
