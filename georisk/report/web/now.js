// The last earthquakes and the rain now, and how old each kind of data is.

import { chosen } from "./address.js";
import { currentTable } from "./background.js";
import { run } from "./data.js";
import { showRun } from "./history.js";
import { groupLabel } from "./labels.js";
import { aboutYen, assetCount, chance, count, dateAndTime, twoDigits } from "./numbers.js";
import { button, el, listOf, note, prose } from "./parts.js";
import {
  assetColumn, countColumn, cutShortNote, minor, numberColumn, table, textColumn,
} from "./tables.js";
import { BLANK, language, t } from "./words.js";

const NEWS_MS = 7 * 86400e3;
const intensityClass = (name) => t(name, name.replace("-", "弱").replace("+", "強"));

export const quakeColumns = () => [
  numberColumn(t("Order", "点検順位"), "inspect_rank", count),
  assetColumn(),
  numberColumn(t("Intensity", "震度"), "intensity", (_, row) => intensityClass(row.intensity_class)),
  numberColumn(t("Damage", "被害確率"), "damage_probability", chance),
  minor(numberColumn(t("Failure", "破壊確率"), "failure_probability", chance)),
  minor(numberColumn(t("Expected loss", "期待損失"), "expected_loss_yen", aboutYen)),
  minor(
    textColumn(t("Inspection", "点検基準"), "inspection_due", (due, row) =>
      due ? prose("span.tag.warning", "due", "該当") : row.inspect_from ? t("not due", "非該当") : BLANK,
    ),
  ),
];

function earthquake(event, isFirst) {
  const damaged = (value, row) => {
    const expected = value < 0.05 ? "<0.1" : twoDigits(value);
    return `${expected} (${twoDigits(row.damaged_low)}–${twoDigits(row.damaged_high)})`;
  };
  const groupColumns = [
    textColumn(groupLabel(), "group", (name) => name ?? t("(none)", "（指定なし）")),
    countColumn(),
    numberColumn(t("Due", "点検基準に該当"), "inspections_due", count),
    numberColumn(t("Damaged (90% range)", "被害件数（90%区間）"), "expected_damaged", damaged),
  ];
  const link = (name, label) => el("a", { href: "now/" + name, target: "_blank" }, label);
  const { assets, groups } = event;
  return [
    el("h3", t(...event.headline)),
    event.exercise && el("p.alert", t(...event.exercise)),
    el("p", t(...event.outcome)),
    event.warnings.length > 0 && listOf("ul.cautions", event.warnings.map((text) => t(...text))),
    isFirst &&
      assets.count > 0 &&
      el(
        "p.links",
        link(`sheet.${language()}.html`, t("One-page sheet", "1枚のシート")),
        link("inspection.xlsx", t("List for Excel", "一覧（Excel）")),
        link("inspection.csv", t("List for GIS", "一覧（CSV）")),
      ),
    assets.count > 0 && table(quakeColumns(), assets.rows, { pageRows: 10 }),
    cutShortNote(assets.rows.length, assets.count, "now/quake.parquet"),
    groups.count > 1 && table(groupColumns, groups.rows, { pageRows: 5 }),
  ];
}

// `present` is null until the server has been asked.
export function nowContent(present) {
  const rain = present?.rain.count ? present.rain : run.current;
  const events = present?.events ?? [];
  return [
    prose("h2", "Now", "現在の状況"),
    events.length > 0
      ? [note(t(...present.notice)), events.map((event, index) => earthquake(event, index === 0))]
      : prose("p", "No earthquake has been reported to georisk.", "georisk に届いた地震の情報はありません。"),
    rain.count > 0 && [prose("h3", "Rain", "降雨"), currentTable(rain.rows)],
    cutShortNote(rain.rows.length, rain.count, present?.rain.count ? "now/rain.parquet" : "current.parquet"),
  ];
}

function ago(seconds) {
  if (seconds < 60) return t("just now", "たった今");
  const largerUnits = [[86400, "day"], [3600, "hour"]];
  const [size, unit] = largerUnits.find(([length]) => seconds >= 2 * length) ?? [60, "minute"];
  return new Intl.RelativeTimeFormat(language()).format(-Math.floor(seconds / size), unit);
}

// `status` is the last that the server gave, and `lost` says why there is none newer.
export function healthContent(status, present, lost) {
  const alarm = (...content) => el("p.alarm", { role: "alert" }, content);
  const more = el("a", { href: "#now" }, t("See where", "詳しく見る"));
  const age = ({ name, label, time, seconds, stale }) =>
    el(stale ? "span.tag.skipped" : "span", { title: dateAndTime(time), "data-age": name }, `${t(...label)}${t(": ", "：")}${ago(seconds)}`);
  const isNews = (event) =>
    !event.exercise && (event.damaging || event.status === "failed") && Date.now() - Date.parse(event.received_at) < NEWS_MS;
  const slopes = present?.over_threshold;
  return [
    el(
      "p.ages",
      status?.ages.map(age),
      status?.refreshing && prose("span.tag", "refreshing…", "更新中…"),
    ),
    lost && alarm(lost, " ", t("What you see may be out of date.", "表示は古い可能性があります。")),
    status?.faults.map((fault) => alarm(t(...fault))),
    present?.events.filter(isNews).slice(0, 1).map((event) => alarm(el("b", t(...event.headline)), " ", t(...event.outcome), " ", more)),
    slopes > 0 && alarm(t(`Rain is over a threshold at ${assetCount(slopes)}. `, `${assetCount(slopes)}で雨がしきい値を超えています。`), more.cloneNode(true)),
    chosen.run &&
      el(
        "p.alert",
        t(`This stays on the run of ${dateAndTime(run.created_at)}. `, `${dateAndTime(run.created_at)}の計算を表示しています。`),
        button(t("Follow the newest", "最新の計算に戻る"), () => showRun(""), { id: "newest" }),
      ),
  ];
}
