// The map: Web Mercator on a canvas. It goes online only if the reader turns the tiles on.

import { choose, chosen } from "./address.js";
import { colourings, legendOf, shadeOf } from "./colours.js";
import { rankedAssets, study, TILE_HOST } from "./data.js";
import {
  drawGraticule, drawLand, drawScale, latitudeAt, longitudeAt, worldX, worldY,
} from "./ground.js";
import { assetHash } from "./labels.js";
import { aboutYen, count } from "./numbers.js";
import { button, checkbox, el, fill } from "./parts.js";
import { onlyNewest } from "./server.js";
import { t } from "./words.js";

const TILE_PIXELS = 256;
const TILE_ZOOMS = [2, 18];
const LABELLED_ASSETS = 10;
// With more than a crowd in view, all but the strongest are drawn as dots.
const [CROWD, CIRCLES_IN_A_CROWD] = [2000, 100];
const SETTLE_MS = 200;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class AssetMap {
  constructor() {
    this.canvas = el("canvas", { role: "img", tabindex: 0 });
    this.tip = el("div.tip", { hidden: "" });
    this.credit = el("p.credit");
    this.tiles = new Map();
    this.tilesOn = false;
    this.points = [];
    this.view = { x: 0.5, y: 0.5, zoom: 5 };
    this.newest = onlyNewest((error) => fill(this.credit, error.message));
    this.listen();
    new ResizeObserver(() => (this.moved ? this.redraw() : this.fit())).observe(this.canvas);
  }

  // The map with its controls, in the present language.
  render() {
    this.points = []; // which may be of another run
    this.largestYen = Math.max(rankedAssets[0].annual_loss_yen, 1);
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
    const offered = colourings();
    const keys = el("span.keys");
    const key = (style, label) => el("span.key", el("i", { style }), label);
    const colourBy = (name) => {
      this.colour = offered.has(name) ? name : "loss";
      this.colouring = offered.get(this.colour);
      fill(
        keys,
        legendOf(this.colouring).map(([shade, label]) => key(`background:${shade}`, label)),
        study.plan.options > 0 && key("border:2px solid #14324f", t("in the plan", "計画対象")),
      );
    };
    const onchange = (event) => {
      choose({ colour: event.target.value }, "ranking");
      colourBy(chosen.colour);
      this.refresh();
    };
    colourBy(chosen.colour);
    const choices = [...offered].map(([value, { label }]) =>
      el("option", { value, selected: value === this.colour ? "" : null }, label),
    );
    const picker = { id: "colour", "aria-label": t("Colour by", "色分け"), onchange };
    return [
      el("div.map", this.canvas, controls, this.credit, this.tip),
      el("p.legend", el("select", picker, choices), keys, checkbox("tiles", tilesLabel, this.tilesOn, toggle)),
    ];
  }

  // `pointsIn` gives the assets in a box. With `staying`, a map that the reader has moved stays.
  show(pointsIn, staying) {
    this.pointsIn = pointsIn;
    this.moved &&= staying;
    this.refresh();
  }

  refresh() {
    const { width, height, scale, left, top } = this.viewport;
    const corner = (x, y) => [longitudeAt(x / scale), latitudeAt(y / scale)];
    const box = this.moved && width ? [...corner(left, top + height), ...corner(left + width, top)] : null;
    this.newest(this.pointsIn(this.colour, box), ({ points, bounds, crowded, thinned }) => {
      const { colouring } = this;
      Object.assign(this, { bounds, crowded, thinned });
      this.points = points.map((asset) => ({
        asset,
        x: worldX(asset.lon),
        y: worldY(asset.lat),
        shade: shadeOf(colouring, asset),
        strength: Math.min(colouring.strength(asset) ?? -1e30, 1e30),
      }));
      this.points.sort((a, b) => b.strength - a.strength);
      if (this.moved) this.redraw();
      else this.fit();
    });
  }

  // Of a crowd the server sends only what is in view, so a new view needs asking for.
  viewChanged() {
    clearTimeout(this.settling);
    if (this.crowded) this.settling = setTimeout(() => this.refresh(), SETTLE_MS);
    this.redraw();
  }

  fit() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (width && this.bounds) {
      const [west, east] = [worldX(this.bounds[0]), worldX(this.bounds[2])];
      const [south, north] = [worldY(this.bounds[1]), worldY(this.bounds[3])];
      const pixels = Math.min((width - 110) / (east - west), (height - 90) / (south - north));
      const zoom = clamp(Math.log2(pixels / TILE_PIXELS), TILE_ZOOMS[0], 14);
      this.view = { x: (west + east) / 2, y: (north + south) / 2, zoom };
    }
    if (this.moved) this.viewChanged();
    this.moved = false;
    this.redraw();
  }

  get viewport() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const { scale, view } = this;
    return { width, height, scale, left: view.x * scale - width / 2, top: view.y * scale - height / 2 };
  }

  get scale() {
    return TILE_PIXELS * 2 ** this.view.zoom;
  }

  // Distances are in pixels; `dx` and `dy` run from the centre.
  panBy(dx, dy) {
    this.view.x = clamp(this.view.x + dx / this.scale, 0, 1);
    this.view.y = clamp(this.view.y + dy / this.scale, 0, 1);
    this.moved = true;
    this.viewChanged();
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
      const zoom = { "+": 1, "=": 1, "-": -1 }[event.key];
      if (zoom && !event.ctrlKey && !event.metaKey) this.zoomBy(zoom);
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
    const loss = aboutYen(asset.annual_loss_yen);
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
    const { viewport } = this;
    const { width, height } = viewport;
    if (!width) return;
    const density = Math.max(devicePixelRatio, 2); // sharp on paper too
    Object.assign(this.canvas, { width: width * density, height: height * density });
    const pen = this.canvas.getContext("2d");
    pen.scale(density, density);
    pen.font = `11px ${getComputedStyle(this.canvas).fontFamily}`;
    const hasLand = drawLand(pen, viewport);
    drawGraticule(pen, viewport);
    fill(
      this.credit,
      this.thinned && t("Of close assets, the strongest is drawn. ", "密集部は代表点のみ表示。"),
      this.tilesOn ? this.drawTiles(pen, viewport) : hasLand && t("Outline: Natural Earth", "境界：Natural Earth"),
    );
    this.drawAssets(pen, viewport);
    drawScale(pen, viewport);
  }

  // Returns their credit.
  drawTiles(pen, { width, height, scale, left, top }) {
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
    return [
      failed && t("The base map could not be loaded. ", "背景地図を取得できません。"),
      el("a", link, t("GSI Tiles (地理院タイル)", "出典：地理院タイル")),
    ];
  }

  drawAssets(pen, { width, height, scale, left, top }) {
    const visible = [];
    for (const point of this.points) {
      const [x, y] = [point.x * scale - left, point.y * scale - top];
      if (x > -20 && y > -20 && x < width + 20 && y < height + 20)
        visible.push({ asset: point.asset, shade: point.shade, x, y });
    }
    const circles = visible.length > CROWD ? CIRCLES_IN_A_CROWD : visible.length;
    const dot = visible.length > 10 * CROWD ? 2 : 4;
    // A cell of a dot's size shows its strongest asset.
    const dotted = new Set();
    for (const { shade, x, y } of visible.slice(circles)) {
      const [column, row] = [Math.floor(x / dot), Math.floor(y / dot)];
      if (dotted.has(row * 4096 + column)) continue;
      dotted.add(row * 4096 + column);
      pen.fillStyle = shade;
      pen.fillRect(column * dot, row * dot, dot, dot);
    }
    for (const { asset, shade, x, y } of visible.slice(0, circles).reverse()) {
      pen.fillStyle = shade;
      this.drawCircle(pen, asset, x, y);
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
}
