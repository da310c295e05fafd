// Lay out the page, and follow the address: #asset=ID is one asset's page.

import { changesSection, summarySection, warningsSection } from "./answer.js";
import { assetPage } from "./asset.js";
import { basisSection, currentSection, curvesSection, earthquakesSection } from "./background.js";
import { clearCharts, drawCharts } from "./charts.js";
import { assetsById, readBlock, run, study } from "./data.js";
import { planSection, surveysSection } from "./decisions.js";
import { assetHash } from "./labels.js";
import { dateAndTime } from "./numbers.js";
import { button, el, fill } from "./parts.js";
import { groupsSection, rankingSection } from "./ranking.js";
import { language, t } from "./words.js";

const byId = (id) => document.getElementById(id);

function layOut() {
  const languageButton = (code, label) => {
    const change = () => {
      document.documentElement.lang = code;
      layOut();
      byId("in-" + code).focus();
      followAddress();
    };
    const attributes = { id: "in-" + code, lang: code, "aria-pressed": language() === code };
    return button(label, change, attributes);
  };
  fill(byId("kicker"), t("Risk assessment and priorities", "リスク評価と対策の優先順位"));
  fill(byId("dated"), dateAndTime(run.created_at));
  fill(
    byId("tools"),
    el("span.switch", languageButton("ja", "日本語"), languageButton("en", "English")),
    button(t("Print", "印刷"), () => print()),
  );
  const sections = [
    [t("Summary", "概要"), summarySection()],
    [t("Plan", "対策計画"), planSection()],
    [t("Surveys", "調査"), surveysSection()],
    [t("Changes", "変化"), changesSection()],
    [t("Warnings", "警告"), warningsSection()],
    [t("Ranking", "順位表"), rankingSection()],
    [t("Groups", "路線・地区"), groupsSection()],
    [t("Risk curves", "リスクカーブ"), curvesSection()],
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
let latestVisit = 0;

// `body[data-ready]` is set once everything in view has been drawn.
async function followAddress() {
  const visit = ++latestVisit;
  delete document.body.dataset.ready;
  const [overview, article] = [byId("overview"), byId("asset")];
  const asset = assetsById.get(new URLSearchParams(location.hash.slice(1)).get("asset"));
  const position = study.detailed.indexOf(asset?.asset_id);
  const detail = position < 0 ? null : await readBlock(`asset-${position}`);
  if (visit !== latestVisit) return;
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
  if (visit === latestVisit) document.body.dataset.ready = "";
}

const { requested, detailed } = study;
if (requested && detailed.length === 1 && !location.hash) {
  history.replaceState(null, "", assetHash(detailed[0]));
}
history.scrollRestoration = "manual";
layOut();
byId("waiting").remove();
addEventListener("hashchange", followAddress);
const redrawTables = (printing) => () => {
  for (const node of document.querySelectorAll(".table")) node.draw(printing);
};
addEventListener("beforeprint", redrawTables(true));
addEventListener("afterprint", redrawTables(false));
followAddress();
