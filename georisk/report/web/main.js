// Load the data, lay out the page, and follow the address: #asset=ID is one asset's page.

// The reverse of `pack_columns` in packing.py.
async function readRanking() {
  const [head, body] = await Promise.all(block("ranking").split(" ").map(unpack));
  const { count: length, texts, numbers } = await head.json();
  const planes = new Uint8Array(await body.arrayBuffer());
  const values = new Float32Array(planes.length / 4);
  const bytes = new Uint8Array(values.buffer);
  for (let plane = 0; plane < 4; plane++) {
    const start = plane * values.length;
    for (let at = 0; at < values.length; at++) bytes[4 * at + plane] = planes[start + at];
  }
  // Rows read through to the columns, so that 100,000 of them are made at once.
  class Asset {
    constructor(at) {
      this.at = at;
    }
  }
  const column = (name, get) => Object.defineProperty(Asset.prototype, name, { get });
  for (const [name, cells] of Object.entries(texts)) {
    column(name, function () {
      return cells[this.at];
    });
  }
  numbers.forEach((name, position) =>
    column(name, function () {
      const value = values[position * length + this.at];
      return Number.isFinite(value) ? value : null;
    }),
  );
  return Array.from({ length }, (_, at) => new Asset(at));
}

function layOut() {
  const choose = (code, label) => {
    const change = () => {
      document.documentElement.lang = code;
      layOut();
      byId("in-" + code).focus();
      follow();
    };
    const attributes = { id: "in-" + code, lang: code, "aria-pressed": language() === code };
    return button(label, change, attributes);
  };
  fill(byId("kicker"), t("Risk assessment and priorities", "リスク評価と対策の優先順位"));
  fill(byId("dated"), moment(data.run.created_at));
  fill(
    byId("tools"),
    el("span.switch", choose("ja", "日本語"), choose("en", "English")),
    button(t("Print", "印刷"), () => print()),
  );
  const sections = [
    [t("Summary", "概要"), summarySection()],
    [t("Plan", "対策計画"), planSection()],
    [t("Changes", "変化"), changesSection()],
    [t("Warnings", "警告"), warningsSection()],
    [t("Ranking", "順位表"), rankingSection()],
    [t("Groups", "路線・地区"), groupsSection()],
    [t("Earthquakes", "同時被災"), earthquakesSection()],
    [t("Latest rain", "直近の降雨"), currentSection()],
    [t("Assumptions", "前提と出典"), basisSection()],
  ].filter(([, node]) => node);
  const links = sections.map(([label, node]) => el("a", { href: "#" + node.id }, label));
  fill(byId("contents"), el("div.sheet", links));
  clearCharts(byId("overview"));
  fill(byId("overview"), ...sections.map(([, node]) => node));
}

let overviewScroll = 0;
let visits = 0;

// `body[data-ready]` is set once everything in view has been drawn.
async function follow() {
  const visit = ++visits;
  delete document.body.dataset.ready;
  const [overview, article] = [byId("overview"), byId("asset")];
  const asset = data.byId.get(new URLSearchParams(location.hash.slice(1)).get("asset"));
  const position = data.study.detailed.indexOf(asset?.asset_id);
  const detail = position < 0 ? null : await readBlock(`asset-${position}`);
  if (visit !== visits) return;
  const returning = overview.hidden && !asset;
  if (!overview.hidden) overviewScroll = scrollY;
  clearCharts(article);
  fill(article, asset && assetPage(asset, detail));
  [overview.hidden, article.hidden] = [Boolean(asset), !asset];
  if (asset) {
    scrollTo(0, 0);
    article.querySelector("h2").focus({ preventScroll: true });
  } else if (returning || visit === 1) {
    const target = location.hash && byId(location.hash.slice(1));
    if (target) target.scrollIntoView();
    else scrollTo(0, overviewScroll);
  }
  await drawCharts(asset ? article : overview);
  if (visit === visits) document.body.dataset.ready = "";
}

async function start() {
  [data.study, data.run, data.assets] = await Promise.all([
    readBlock("study"),
    readBlock("run"),
    readRanking(),
  ]);
  data.byId = new Map(data.assets.map((asset) => [asset.asset_id, asset]));
  const { requested, detailed } = data.study;
  if (requested && detailed.length === 1 && !location.hash) {
    history.replaceState(null, "", assetHash(detailed[0]));
  }
  history.scrollRestoration = "manual";
  layOut();
  byId("waiting").remove();
  addEventListener("hashchange", follow);
  const forPaper = (printing) => () => {
    for (const node of document.querySelectorAll(".table")) node.draw(printing);
  };
  addEventListener("beforeprint", forPaper(true));
  addEventListener("afterprint", forPaper(false));
  await follow();
}

start();
