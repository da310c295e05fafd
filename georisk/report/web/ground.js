// What the map draws under the assets: the land, a graticule and a scale. The world is a unit square.

import { readBlock, STEPS_PER_DEGREE } from "./data.js";
import { plainNumber } from "./numbers.js";
import { t } from "./words.js";

const EQUATOR_M = 40075017;
// The outline can be a few kilometres out, so it is left out where that would mislead.
const FINEST_LAND_PIXELS = 256 * 2 ** 12.5;
const NAMED_FROM_PIXELS = 256 * 2 ** 6.5;

export const worldX = (lon) => (lon + 180) / 360;
export const worldY = (lat) => 0.5 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / (2 * Math.PI);
export const longitudeAt = (x) => x * 360 - 180;
export const latitudeAt = (y) => (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI;

function pointsOf(steps) {
  const points = [];
  for (let index = 0, east = 0, north = 0; index < steps.length; index += 2) {
    east += steps[index];
    north += steps[index + 1];
    points.push([worldX(east / STEPS_PER_DEGREE), worldY(north / STEPS_PER_DEGREE)]);
  }
  return points;
}

const prefectures = await readBlock("outline");
const rings = prefectures.flatMap((prefecture) => prefecture.rings.map(pointsOf));

// Returns whether it drew any.
export function drawLand(pen, { width, height, scale, left, top }) {
  if (scale > FINEST_LAND_PIXELS) return false;
  pen.fillStyle = "#e3edf5";
  pen.fillRect(0, 0, width, height);
  pen.beginPath();
  for (const ring of rings) {
    for (const [index, [x, y]] of ring.entries()) {
      pen[index ? "lineTo" : "moveTo"](x * scale - left, y * scale - top);
    }
  }
  Object.assign(pen, { fillStyle: "#fdfdfb", strokeStyle: "#a3b0bc", lineWidth: 0.8 });
  pen.fill();
  pen.stroke();
  pen.fillStyle = "#8793a0";
  for (const { name, middle } of scale > NAMED_FROM_PIXELS ? prefectures : []) {
    const x = worldX(middle[0]) * scale - left - pen.measureText(t(...name)).width / 2;
    pen.fillText(t(...name), x, worldY(middle[1]) * scale - top);
  }
  return true;
}

// The largest of 1, 2 or 5 times a power of ten that is within the limit.
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * [5, 2, 1].find((factor) => factor * power <= limit * (1 + 1e-9));
}

export function drawGraticule(pen, { width, height, scale, left, top }) {
  const step = roundStep((220 / scale) * 360);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const multiples = (low, high) =>
    Array.from(
      { length: Math.floor(high / step) - Math.ceil(low / step) + 1 },
      (_, index) => (Math.ceil(low / step) + index) * step,
    );
  const line = (x, y, across, down, label, labelX, labelY) => {
    pen.fillStyle = "#8793a033";
    pen.fillRect(x, y, across, down);
    pen.fillStyle = "#6b7784";
    pen.fillText(label, labelX, labelY);
  };
  for (const lon of multiples(longitudeAt(left / scale), longitudeAt((left + width) / scale))) {
    const x = worldX(lon) * scale - left;
    line(x, 0, 1, height, `${lon.toFixed(decimals)}°E`, x + 4, 13);
  }
  for (const lat of multiples(latitudeAt((top + height) / scale), latitudeAt(top / scale))) {
    const y = worldY(lat) * scale - top;
    line(0, y, width, 1, y > 30 && y < height - 30 ? `${lat.toFixed(decimals)}°N` : "", 4, y - 4);
  }
}

export function drawScale(pen, { height, scale, top }) {
  const metresPerPixel =
    (EQUATOR_M * Math.cos((latitudeAt((top + height / 2) / scale) * Math.PI) / 180)) / scale;
  const metres = roundStep(120 * metresPerPixel);
  pen.fillStyle = "#39434e";
  pen.fillRect(12, height - 14, metres / metresPerPixel, 3);
  const label = metres < 1000 ? `${plainNumber(metres)} m` : `${plainNumber(metres / 1000)} km`;
  pen.fillText(label, 12, height - 19);
}
