// Lay out the page, and follow the address: #asset=ID is one asset's page.

import { assetInAddress, choose, chosen, readAddress, sectionInAddress } from "./address.js";
import { changesSection, summarySection, warningsSection } from "./answer.js";
import { assetPage } from "./asset.js";
import { basisSection, currentSection, curvesSection, earthquakesSection } from "./background.js";
import { clearCharts, drawCharts } from "./charts.js";
import { LIVE, run, study } from "./data.js";
import { planSection, surveysSection } from "./decisions.js";
import { drawHealth, follow, nowSection } from "./follow.js";
import { historySection } from "./history.js";
import { assetHash } from "./labels.js";
import { dateAndTime } from "./numbers.js";
import { button, el, fill } from "./parts.js";
import { groupsSection, rankingSection, refreshMap } from "./ranking.js";
import { failure, working } from "./server.js";
import { source } from "./source.js";
import { trialSection, updateTrial } from "./trial.js";
import { language, t } from "./words.js";

const byId = (id) => document.getElementById(id);

async function printPage() {
  const shown = byId(assetInAddress() && !byId("asset").hidden ? "asset" : "overview");
  await Promise.all([...shown.querySelectorAll(".later")].map((node) => node.load()));
  print();
}

function layOut() {
  if (["en", "ja"].includes(chosen.lang)) document.documentElement.lang = chosen.lang;
  const languageButton = (code, label) => {
    const change = () => {
      choose({ lang: code });
      layOutAgain();
    };
    const attributes = { id: "in-" + code, lang: code, "aria-pressed": language() === code };
    return button(label, change, attributes);
  };
  fill(byId("kicker"), t("Risk assessment and priorities", "リスク評価と対策の優先順位"));
  fill(byId("dated"), dateAndTime(run.created_at));
  fill(document.querySelector("h1"), run.settings.name);
  if (LIVE) drawHealth();
  fill(
    byId("tools"),
    el("span.switch", languageButton("ja", "日本語"), languageButton("en", "English")),
    button(t("Print", "印刷"), printPage),
  );
  const sections = [
    [t("Summary", "概要"), summarySection()],
    [t("Now", "現在の状況"), LIVE && nowSection()],
    [t("Ranking", "順位表"), LIVE && rankingSection()],
    [t("Plan", "対策計画"), planSection()],
    [t("Try a plan", "計画の試算"), LIVE && trialSection()],
    [t("Surveys", "調査"), surveysSection()],
    [t("Changes", "変化"), changesSection()],
    [t("History", "履歴"), LIVE && historySection()],
    [t("Warnings", "警告"), warningsSection()],
    [t("Ranking", "順位表"), !LIVE && rankingSection()],
    [t("Groups", "路線・地区"), groupsSection()],
    [t("Risk curves", "リスクカーブ"), curvesSection()],
    [t("Earthquakes", "同時被災"), earthquakesSection()],
    [t("Latest rain", "直近の降雨"), !LIVE && currentSection()],
    [t("Assumptions", "前提と出典"), basisSection()],
  ].filter(([, node]) => node);
  const links = sections.map(([label, node]) => el("a", { href: "#" + node.id }, label));
  fill(byId("contents"), el("div.sheet", links));
  clearCharts(byId("overview"));
  fill(byId("overview"), ...sections.map(([, node]) => node));
}

// Lays the page out in another language or for another run, keeping the reader where they were.
async function layOutAgain() {
  const [overview, focused] = [byId("overview"), document.activeElement];
  // Parts that are still to be fetched would shorten the page under the reader.
  document.body.style.minHeight = document.body.offsetHeight + "px";
  layOut();
  if (overview.hidden) fill(byId("asset"), working());
  await showPlace({ staying: true, focusOn: focused.id, caret: focused.selectionStart });
  setTimeout(() => document.body.style.removeProperty("min-height"), 3000);
}

let overviewScroll = 0;
let latestVisit = 0;

// `body[data-ready]` is set once everything in view has been drawn.
async function showPlace({ staying = false, focusOn, caret } = {}) {
  const visit = ++latestVisit;
  delete document.body.dataset.ready;
  const overview = byId("overview");
  const article = byId("asset");
  const id = assetInAddress();
  const missing = (error) => [
    el("p.steps", el("a", { href: "#", id: "back" }, t("← Back", "← 全体に戻る"))),
    failure(error),
  ];
  const page = id && (await source.asset(id).then((found) => found && assetPage(found), missing));
  if (visit !== latestVisit) return;
  const returning = overview.hidden && !page;
  if (!overview.hidden) overviewScroll = scrollY;
  clearCharts(article);
  fill(article, page || null);
  [overview.hidden, article.hidden] = [Boolean(page), !page];
  if (LIVE && !page) updateTrial();
  if (staying) {
    const again = focusOn && byId(focusOn);
    if (again) again.focus({ preventScroll: true });
    if (again && caret != null) again.setSelectionRange(caret, caret);
  } else if (page) {
    scrollTo(0, 0);
    article.querySelector("h2")?.focus({ preventScroll: true });
  } else {
    const target = sectionInAddress() && byId(sectionInAddress());
    if (target) target.scrollIntoView();
    else if (returning) scrollTo(0, overviewScroll);
  }
  await drawCharts(page ? article : overview);
  if (visit === latestVisit) document.body.dataset.ready = "";
}

const { requested, detailed } = study;
if (requested && detailed.length === 1 && !location.hash) {
  history.replaceState(null, "", assetHash(detailed[0]));
}
history.scrollRestoration = "manual";
readAddress();
layOut();
byId("waiting").remove();
addEventListener("hashchange", () => {
  if (readAddress()) layOut();
  showPlace();
});
addEventListener("keydown", (event) => {
  const typing = event.target.matches("input, select");
  if (event.key === "Escape" && !typing && assetInAddress()) location.hash = "";
  if (event.key === "/" && !typing && !assetInAddress()) {
    event.preventDefault();
    byId("search").focus();
  }
});
const redrawTables = (printing) => () => {
  for (const node of document.querySelectorAll(".table")) node.draw(printing);
};
addEventListener("beforeprint", redrawTables(true));
addEventListener("afterprint", redrawTables(false));
showPlace();
if (LIVE) follow(layOutAgain, () => (assetInAddress() ? showPlace({ staying: true }) : refreshMap()));
