// The map: Web Mercator on a canvas. It makes no request until the reader turns the tiles on.

import { rankedAssets, study, TILE_HOST } from "./data.js";
import { assetHash } from "./labels.js";
import { count, lossEnds, plainNumber, roughYen, roundYen } from "./numbers.js";
import { button, checkbox, el, fill, prose } from "./parts.js";
import { t } from "./words.js";

const TILE_PIXELS = 256;
const TILE_ZOOMS = [2, 18];
const EQUATOR_M = 40075017;
const LABELLED_ASSETS = 10;
// With more than a crowd in view, all but the highest ranks are drawn as dots.
const [CROWD, CIRCLES_IN_A_CROWD] = [2000, 100];
const SHADES = ["#9c2a1c", "#e0762f", "#f0c05a", "#9db4c6"];

// The world is the unit square.
const worldX = (lon) => (lon + 180) / 360;
const worldY = (lat) => 0.5 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / (2 * Math.PI);
const latitudeAt = (y) => (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The largest of 1, 2 or 5 times a power of ten that is within the limit.
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * [5, 2, 1].find((factor) => factor * power <= limit * (1 + 1e-9));
}

export class AssetMap {
  constructor() {
    this.canvas = el("canvas", { role: "img", tabindex: 0 });
    this.tip = el("div.tip", { hidden: "" });
    this.credit = el("p.credit");
    this.tiles = new Map();
    this.tilesOn = false;
    this.points = [];
    this.view = { x: 0.5, y: 0.5, zoom: 5 };
    this.largestYen = Math.max(rankedAssets[0].annual_loss_yen, 1);
    const topYen = Math.max(10 ** Math.floor(Math.log10(this.largestYen / 2)), 100);
    this.floorsYen = [topYen, topYen / 10, topYen / 100, 0];
    this.listen();
    new ResizeObserver(() => (this.moved ? this.redraw() : this.fit())).observe(this.canvas);
  }

  // The map with its controls, in the present language.
  render() {
    this.canvas.setAttribute("aria-label", t("Map of the assets", "施設の位置図"));
    const toggle = (event) => {
      this.tilesOn = event.target.checked;
      this.tiles.clear();
      this.redraw();
    };
    const tilesLabel = t("GSI base map (goes online)", "地理院地図を表示（インターネットに接続）");
    const zoomButton = (sign, step, title) =>
      button(sign, () => this.zoomBy(step), { title, "aria-label": title });
    const controls = el(
      "div.controls",
      zoomButton("+", 1, t("Zoom in", "拡大")),
      zoomButton("−", -1, t("Zoom out", "縮小")),
      button(t("Fit", "全体"), () => this.fit()),
    );
    const [high, middle, low] = this.floorsYen.map(roundYen);
    const shadeLabels = [high, middle, low].map((floor) => t(`${floor} or more`, `${floor}以上`));
    shadeLabels.push(t(`under ${low}`, `${low}未満`));
    const legendKey = (style, label) => el("span.key", el("i", { style }), label);
    this.redraw();
    return [
      el("div.map", this.canvas, controls, this.credit, this.tip),
      el(
        "p.legend",
        prose("span", "Annual loss", "年間期待損失"),
        shadeLabels.map((label, index) => legendKey(`background:${SHADES[index]}`, label)),
        study.plan.options > 0 &&
          legendKey("border:2px solid #14324f", t("in the plan", "計画対象")),
        checkbox("tiles", tilesLabel, this.tilesOn, toggle),
      ),
    ];
  }

  show(assets) {
    const shade = (asset) => this.floorsYen.findIndex((floor) => asset.annual_loss_yen >= floor);
    this.points = assets
      .filter((asset) => asset.lat != null && asset.lon != null)
      .map((asset) => ({ asset, x: worldX(asset.lon), y: worldY(asset.lat), shade: shade(asset) }));
    this.fit();
  }

  fit() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.moved = false;
    if (width && this.points.length) {
      let [west, east, north, south] = [1, 0, 1, 0];
      for (const { x, y } of this.points) {
        [west, east] = [Math.min(west, x), Math.max(east, x)];
        [north, south] = [Math.min(north, y), Math.max(south, y)];
      }
      const pixels = Math.min((width - 110) / (east - west), (height - 90) / (south - north));
      const zoom = clamp(Math.log2(pixels / TILE_PIXELS), TILE_ZOOMS[0], 14);
      this.view = { x: (west + east) / 2, y: (north + south) / 2, zoom };
    }
    this.redraw();
  }

  get scale() {
    return TILE_PIXELS * 2 ** this.view.zoom;
  }

  // Distances are in pixels; `dx` and `dy` run from the centre.
  panBy(dx, dy) {
    this.view.x = clamp(this.view.x + dx / this.scale, 0, 1);
    this.view.y = clamp(this.view.y + dy / this.scale, 0, 1);
    this.moved = true;
    this.redraw();
  }

  zoomBy(step, dx = 0, dy = 0) {
    this.panBy(dx, dy);
    this.view.zoom = clamp(this.view.zoom + step, ...TILE_ZOOMS);
    this.panBy(-dx, -dy);
  }

  listen() {
    const canvas = this.canvas;
    const fromCentre = (event) => [
      event.offsetX - canvas.clientWidth / 2,
      event.offsetY - canvas.clientHeight / 2,
    ];
    let drag = null;
    canvas.onpointerdown = (event) => {
      drag = { x: event.clientX, y: event.clientY, pixels: 0 };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      this.showTip(drag ? null : this.assetAt(...fromCentre(event)), event);
      if (!drag) return;
      const [dx, dy] = [drag.x - event.clientX, drag.y - event.clientY];
      drag = { x: event.clientX, y: event.clientY, pixels: drag.pixels + Math.hypot(dx, dy) };
      this.panBy(dx, dy);
    };
    canvas.onpointerup = (event) => {
      const asset = drag?.pixels < 5 && this.assetAt(...fromCentre(event));
      drag = null;
      if (asset) location.hash = assetHash(asset.asset_id);
    };
    canvas.onpointercancel = canvas.onpointerleave = () => {
      drag = null;
      this.showTip(null);
    };
    canvas.ondblclick = (event) => this.zoomBy(1, ...fromCentre(event));
    // The bare wheel is left to scroll the page.
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(clamp(-event.deltaY / 100, -1, 1), ...fromCentre(event));
    };
    canvas.onkeydown = (event) => {
      const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
      if (!steps[event.key]) return;
      event.preventDefault();
      this.panBy(...steps[event.key].map((step) => 60 * step));
    };
  }

  radius(asset) {
    const [least, most] = this.points.length > 200 ? [3, 9] : [4, 17];
    return least + (most - least) * Math.sqrt(asset.annual_loss_yen / this.largestYen);
  }

  assetAt(dx, dy) {
    const { scale, view } = this;
    let [nearest, nearestPixels] = [null, Infinity];
    for (const { asset, x, y } of this.points) {
      const distance = Math.hypot((x - view.x) * scale - dx, (y - view.y) * scale - dy);
      if (distance < nearestPixels && distance < this.radius(asset) + 5) {
        [nearest, nearestPixels] = [asset, distance];
      }
    }
    return nearest;
  }

  showTip(asset, event) {
    this.tip.hidden = !asset;
    this.canvas.style.cursor = asset ? "pointer" : "";
    if (!asset) return;
    const title = el("b", `${count(asset.rank)}. ${asset.name ?? asset.asset_id}`);
    const loss = roughYen(asset.annual_loss_yen, lossEnds(asset));
    fill(this.tip, title, el("br"), loss + t(" a year", "／年"));
    const left = Math.min(event.offsetX + 14, this.canvas.clientWidth - this.tip.offsetWidth - 4);
    Object.assign(this.tip.style, { left: left + "px", top: event.offsetY + 14 + "px" });
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.draw();
    });
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width) return;
    const density = Math.max(devicePixelRatio, 2); // sharp on paper too
    Object.assign(this.canvas, { width: width * density, height: height * density });
    const pen = this.canvas.getContext("2d");
    pen.scale(density, density);
    pen.font = `11px ${getComputedStyle(this.canvas).fontFamily}`;
    const scale = this.scale;
    const [left, top] = [this.view.x * scale - width / 2, this.view.y * scale - height / 2];
    const viewport = { width, height, scale, left, top };
    this.drawGraticule(pen, viewport);
    this.drawTiles(pen, viewport);
    this.drawAssets(pen, viewport);
    this.drawScale(pen, viewport);
  }

  drawTiles(pen, { width, height, scale, left, top }) {
    if (!this.tilesOn) return fill(this.credit);
    const zoom = Math.round(this.view.zoom);
    const size = scale / 2 ** zoom;
    const firstIndex = (edge) => Math.max(Math.floor(edge / size), 0);
    const endIndex = (edge) => Math.min(edge / size, 2 ** zoom);
    const wanted = new Map();
    for (let column = firstIndex(left); column < endIndex(left + width); column++) {
      for (let row = firstIndex(top); row < endIndex(top + height); row++) {
        const src = `${TILE_HOST}/xyz/pale/${zoom}/${column}/${row}.png`;
        const redraw = () => this.redraw();
        const image = this.tiles.get(src) ?? el("img", { src, onload: redraw, onerror: redraw });
        wanted.set(src, image);
        if (!image.naturalWidth) continue;
        pen.drawImage(image, column * size - left, row * size - top, size + 0.5, size + 0.5);
      }
    }
    this.tiles = wanted;
    const failed = [...wanted.values()].every((image) => image.complete && !image.naturalWidth);
    const link = { href: "https://maps.gsi.go.jp/development/ichiran.html", target: "_blank" };
    fill(
      this.credit,
      failed && t("The base map could not be loaded. ", "背景地図を取得できません。"),
      el("a", link, t("GSI Tiles (地理院タイル)", "出典：地理院タイル")),
    );
  }

  drawGraticule(pen, { width, height, scale, left, top }) {
    const step = roundStep((220 / scale) * 360);
    const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
    const multiples = (low, high) =>
      Array.from(
        { length: Math.floor(high / step) - Math.ceil(low / step) + 1 },
        (_, index) => (Math.ceil(low / step) + index) * step,
      );
    const line = (x, y, across, down, label, labelX, labelY) => {
      pen.fillStyle = "#dde3e9";
      pen.fillRect(x, y, across, down);
      pen.fillStyle = "#6b7784";
      pen.fillText(label, labelX, labelY);
    };
    for (const lon of multiples((left / scale) * 360 - 180, ((left + width) / scale) * 360 - 180)) {
      const x = worldX(lon) * scale - left;
      line(x, 0, 1, height, `${lon.toFixed(decimals)}°E`, x + 4, 13);
    }
    for (const lat of multiples(latitudeAt((top + height) / scale), latitudeAt(top / scale))) {
      const y = worldY(lat) * scale - top;
      line(0, y, width, 1, y > 30 && y < height - 30 ? `${lat.toFixed(decimals)}°N` : "", 4, y - 4);
    }
  }

  drawAssets(pen, { width, height, scale, left, top }) {
    const visible = [];
    for (const point of this.points) {
      const [x, y] = [point.x * scale - left, point.y * scale - top];
      if (x > -20 && y > -20 && x < width + 20 && y < height + 20)
        visible.push({ asset: point.asset, shade: point.shade, x, y });
    }
    const circles = visible.length > CROWD ? CIRCLES_IN_A_CROWD : visible.length;
    const dotted = new Set();
    // The highest ranks go on top.
    for (let index = visible.length - 1; index >= 0; index--) {
      const { asset, shade, x, y } = visible[index];
      if (index >= circles) {
        // One dot of a shade is enough for a cell of two pixels.
        const cell = ((y >> 1) * 4096 + (x >> 1)) * SHADES.length + shade;
        if (dotted.has(cell)) continue;
        dotted.add(cell);
      }
      if (shade !== visible[index + 1]?.shade) pen.fillStyle = SHADES[shade];
      if (index >= circles) pen.fillRect(x & ~1, y & ~1, 2, 2);
      else this.drawCircle(pen, asset, x, y);
    }
    this.drawLabels(pen, visible.slice(0, LABELLED_ASSETS), width);
  }

  drawCircle(pen, asset, x, y) {
    const planned = asset.option != null;
    Object.assign(pen, { strokeStyle: planned ? "#14324f" : "#fff", lineWidth: planned ? 2 : 1 });
    pen.beginPath();
    pen.arc(x, y, this.radius(asset), 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }

  // Each label takes the first side of its point that is free, or is left out.
  drawLabels(pen, visible, width) {
    const taken = visible.map(({ asset, x, y }) => {
      const radius = this.radius(asset);
      return { x: x - radius, y, length: 2 * radius };
    });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    pen.fillStyle = "#1c2630";
    for (const { asset, x, y } of visible) {
      const name = width > 600 ? ` ${(asset.name ?? asset.asset_id).slice(0, 24)}` : "";
      const text = count(asset.rank) + name;
      const [length, gap] = [pen.measureText(text).width, this.radius(asset) + 4];
      const places = [
        [x + gap, y],
        [x - gap - length, y],
        [x - length / 2, y + gap + 11],
        [x - length / 2, y - gap - 11],
      ].map(([x, y]) => ({ x, y, length }));
      const apart = (a, b) =>
        a.x > b.x + b.length || b.x > a.x + a.length || Math.abs(a.y - b.y) > 14;
      const place = places.find(
        (a) => a.x > 0 && a.x + length < width && taken.every((b) => apart(a, b)),
      );
      if (!place) continue;
      taken.push(place);
      pen.strokeText(text, place.x, place.y + 4);
      pen.fillText(text, place.x, place.y + 4);
    }
  }

  drawScale(pen, { height, scale }) {
    const metresPerPixel =
      (EQUATOR_M * Math.cos((latitudeAt(this.view.y) * Math.PI) / 180)) / scale;
    const metres = roundStep(120 * metresPerPixel);
    pen.fillStyle = "#39434e";
    pen.fillRect(12, height - 14, metres / metresPerPixel, 3);
    const label = metres < 1000 ? `${plainNumber(metres)} m` : `${plainNumber(metres / 1000)} km`;
    pen.fillText(label, 12, height - 19);
  }
}
