// Behind the ranking: single earthquakes, the rain now, and the assumptions and sources.

import { charts } from "./charts.js";
import { analysis, LIVE, run, study } from "./data.js";
import { groupLabel, horizonLabel, kindName, returnPeriodText } from "./labels.js";
import {
  aboutPercent, aboutYen, count, dateAndTime, decimals, percent, plainNumber,
} from "./numbers.js";
import { el, facts, folded, listOf, prose, section } from "./parts.js";
import { ask, whenNear } from "./server.js";
import {
  assetColumn, countColumn, cutShortNote, lossColumn, minor, numberColumn, table, textColumn,
} from "./tables.js";
import { eitherOf, baseName, t, term } from "./words.js";

export const eventColumns = () => [
  textColumn(t("Earthquake", "地震"), "event"),
  numberColumn("M", "magnitude", decimals(1)),
  minor(numberColumn(t("Chance a year", "年発生確率"), "annual_probability", percent)),
];

export function curvesSection() {
  if (LIVE ? study.assets < 2 : !study.risk_charts.length) return null;
  const drawn = (figures) => el("div.charts", charts(figures));
  return section(
    "curves",
    t("Risk curves, side by side", "リスクカーブの比較"),
    prose(
      "p",
      "How often each mean loss is exceeded, for the costliest assets of each kind at the top of the ranking.",
      "順位の上位にある施設のうち、種別ごとに損失の大きいものについて、平均損失とその年超過確率を示します。",
    ),
    LIVE ? whenNear(async () => drawn((await ask("risk-charts")).charts)) : drawn(study.risk_charts),
  );
}

export function earthquakesSection() {
  const { portfolio, portfolio_chart: chart, event_losses: losses, event_sources } = study;
  if (!event_sources.length && !portfolio.length) return null;
  const wholeStudy = portfolio.find((row) => row.scope === "study");
  const horizon = analysis.horizon_years;
  const lacking = event_sources.filter((row) => row.status === "lacking").length;
  const scopeColumns = [
    textColumn(groupLabel(), "group", (name) => name ?? t("Whole study", "全体")),
    minor(countColumn()),
    numberColumn(t(`Loss, ${returnPeriodText()}`, `${returnPeriodText()}の損失`), "pml_yen", aboutYen),
    minor(numberColumn(t("Standard error", "標準誤差"), "pml_se_yen", aboutYen)),
    numberColumn(
      t(`Any failure in ${horizon} years`, `${horizon}年間にいずれかが破壊`),
      "horizon_cut_probability",
      aboutPercent,
    ),
    numberColumn(t("Coverage", "カバー率"), "coverage", percent),
  ];
  const costliestColumns = [
    ...eventColumns(),
    numberColumn(t("Mean loss if it occurs", "発生時の平均損失"), "mean_loss_yen", aboutYen),
    lossColumn(),
  ];
  const sourceColumns = [
    textColumn(t("Source", "震源"), "source"),
    textColumn(t("Status", "扱い"), "status", term),
    minor(numberColumn(t("Earthquakes", "地震数"), "events", count)),
    lossColumn(),
    minor(textColumn(t("Note", "備考"), "note", eitherOf)),
  ];
  return section(
    "earthquakes",
    t("One earthquake, many assets", "地震による同時被災"),
    wholeStudy && [
      prose(
        "p",
        `A single earthquake costs ${aboutYen(wholeStudy.pml_yen)} or more ${returnPeriodText()}. The earthquakes used here account for ${percent(wholeStudy.coverage)} of the ranking's annual seismic loss (the coverage); the further that is from 100%, the less these figures agree with the ranking. Where sources are lacking, the chance of any failure can even fall below that of a single asset.`,
        `ひとつの地震による損失は、${returnPeriodText()}で${aboutYen(wholeStudy.pml_yen)}です。ここで用いた地震による年間期待損失は、順位表の値（地震分）の${percent(wholeStudy.coverage)}にあたります（カバー率）。100%から離れるほど、順位表との整合は低くなります。未考慮の震源があると、いずれかが破壊する確率が個々の施設の破壊確率を下回ることもあります。`,
      ),
      table(scopeColumns, portfolio),
      charts(chart),
    ],
    losses.length > 0 && [
      prose("h3", "Costliest earthquakes a year", "年間期待損失の大きい地震"),
      table(costliestColumns, losses),
    ],
    prose("h3", "Sources of earthquakes", "考慮した震源"),
    lacking > 0 &&
      prose(
        "p",
        "What the lacking sources would cost is not in this section.",
        "「未考慮」の震源による損失は、この節の数値に含まれません。",
      ),
    table(sourceColumns, event_sources, { pageRows: 10 }),
  );
}

export function currentTable(rows) {
  const status = (code, row) => [
    el(code === "ok" ? "span" : "span.tag.warning", term(code)),
    row.over_threshold && prose("span.tag.skipped", "over a threshold", "しきい値超過"),
  ];
  const hasOutlook = rows.some((row) => row.peak_if_rain_stops != null);
  const chance = (value, { failure_probability_at_least: lowerBound }) =>
    value == null && lowerBound != null
      ? t(`at least ${percent(lowerBound)}`, `${percent(lowerBound)}以上`)
      : percent(value);
  const columns = [
    assetColumn(),
    minor(textColumn(t("Observed", "観測時刻"), "observed_at", dateAndTime)),
    textColumn(t("Data", "観測の状態"), "status", status),
    minor(numberColumn(t("Rain, 24 h (mm)", "24時間雨量 (mm)"), "rain_24h_mm", decimals(1))),
    minor(numberColumn(t("Safety factor", "安全率"), "safety_factor", decimals(2))),
    numberColumn(t("Failure", "破壊確率"), "failure_probability", chance),
    hasOutlook && minor(numberColumn(t("Peak if rain stops", "やんだ場合の最大"), "peak_if_rain_stops", percent)),
    hasOutlook && minor(numberColumn(t("If it goes on", "降り続く場合"), "peak_if_rain_goes_on", percent)),
    minor(numberColumn(t("Expected loss", "期待損失"), "expected_loss_yen", aboutYen)),
  ].filter(Boolean);
  return [
    el(
      "p",
      t("At the last observation. An indicator, not an official warning. ", "最新の観測にもとづく参考値です。公的な警報ではありません。"),
      !LIVE && t("This page does not update itself.", "表示は自動では更新されません。"),
    ),
    table(columns, rows, { pageRows: 10 }),
  ];
}

export const currentTitle = () => t("Latest conditions", "直近の降雨状況");

export function currentSection() {
  const { rows, count: total } = run.current;
  if (!total) return null;
  const shortened = cutShortNote(rows.length, total, "current.parquet");
  return section("current", currentTitle(), currentTable(rows), shortened);
}

function definitions() {
  const { horizon_years: horizon, discount_rate: rate } = analysis;
  return facts([
    [
      t("Annual loss", "年間期待損失"),
      t(
        "The loss at each level of shaking or rain, weighted by the chance that the year's worst event has that level. A long-run average, not a forecast for any one year.",
        "地震動や雨量の強さごとの損失に、その年の最大の事象がその強さとなる確率を掛けて合計した値です。長期的な平均であり、特定の年の予測ではありません。",
      ),
    ],
    [
      horizonLabel(),
      t(
        `The chance of failing in the worst event of ${horizon} years. Each kind defines failure in its own way, so compare kinds by loss.`,
        `${horizon}年間で最大の事象によって破壊する確率です。破壊の定義は種別ごとに異なるため、種別間の比較には損失額を用いてください。`,
      ),
    ],
    [
      t("NEL and PML", "NEL・PML"),
      t(
        `The mean loss, and the loss not exceeded with 90% probability, in the event that comes ${returnPeriodText()}. Where damage is unlikely but costly, PML can be less than NEL. Its ratio is to the asset's value, or for a slope to its worst outcome; with users' losses it can pass 100%.`,
        `${returnPeriodText()}の事象による損失の平均値（NEL）と90%非超過値（PML）です。被害の確率が小さく損失が大きい施設では、PML が NEL を下回ることがあります。比率は資産価額（のり面は最大の損失額）に対する値で、利用者の損失を含むと100%を超えることがあります。`,
      ),
    ],
    [
      t("Net benefit and B/C", "純便益・B/C"),
      t(
        `Loss avoided over ${horizon} years, less (or divided by) the cost of works, upkeep and renewals, all discounted at ${percent(rate)} a year.`,
        `${horizon}年間の損失低減額（便益）と、対策費・維持費・更新費（費用）を割引率${percent(rate)}で現在価値に換算し、その差と比をとった値です。`,
      ),
    ],
    study.screened > 0 && [
      t("Evidence", "根拠"),
      t(
        "“Survey” figures rest on the asset's own strength. “Register” figures are the average of its class, so their ranges are wider.",
        "「調査」は施設ごとの耐力にもとづく値、「台帳」は同じ分類の施設の平均的な値です。後者は区間が広くなります。",
      ),
    ],
    [
      t("Ranges and chances", "区間と確率"),
      t(
        "They hold doubt about each asset's strength, about its kind's model and about what damage costs, with the alternative methods and sampling error. The size of each doubt is mostly assumed, and is listed above. A range reaches further up than down. It does not cover errors in the input, in the hazard data or in the price of a work, nor what is not counted.",
        "施設ごとの耐力、種別に共通する評価モデル、被害額の不確かさに、計算手法の選択肢と標本誤差を合わせたものです。不確かさの大きさは多くが仮定値で、上の一覧に示しています。区間は上側に広くなります。入力値・ハザードデータ・対策費の誤差と、含まれない被害は対象外です。",
      ),
    ],
    [
      t("Matters most", "最大の不確かさ"),
      t(
        "The one doubt that moves an asset's loss furthest. A survey lessens that about its own strength. “Model” is the doubt that it shares with all of its kind, and “costs” that about what damage costs.",
        "単独で損失を最も大きく動かす不確かさです。「個別の耐力」は調査で減らせます。「評価モデル」は同じ種別の施設に共通する不確かさ、「被害額」は被災時の損失額の不確かさです。",
      ),
    ],
    study.with_people > 0 && [
      t("Deaths a year", "年間期待死者数"),
      t(
        "The people stated, times a published death rate, times the yearly chance of failure. They are at least as unsure as the loss. A blank means that nobody was stated, and not that nobody is at risk.",
        "入力した人数に、公表されている死者率と年破壊確率を掛けた値です。不確かさは損失と同程度以上です。空欄は人数が未入力であることを示し、危険がないことを意味しません。",
      ),
    ],
  ]);
}

// Only the settings that this study's assets can feel.
function mainSettings() {
  const { site, hazard } = run.settings;
  const { rain_distribution: distribution, rain_multiplier: multiplier } = hazard;
  const uses = (measure) => study.measures_used.includes(measure);
  const inYears = (value) => plainNumber(value) + t(" years", "年");
  return facts([
    [t("Basis", "既定値の基準"), term(analysis.basis ?? "papers")],
    [t("Horizon", "評価期間"), inYears(analysis.horizon_years)],
    [t("Discount rate", "割引率"), percent(analysis.discount_rate)],
    [t("Return period of PML", "PML の再現期間"), inYears(analysis.pml_return_period)],
    [t("Samples", "標本数"), count(analysis.samples)],
    study.perils.includes("earthquake") && [t("Amplification", "地盤増幅率"), term(site.amplification)],
    uses("pga") && [term("pga_conversion"), term(site.pga_conversion)],
    uses("pga") && site.pga_log_sd > 0 && [t("Its scatter, σ(ln)", "換算のばらつき σ(ln)"), site.pga_log_sd],
    study.perils.includes("rain") && [t("Rain distribution", "雨量の確率分布"), term(distribution)],
    study.perils.includes("rain") && [t("Rain multiplier", "降雨量の倍率"), plainNumber(multiplier)],
  ]);
}

const settingLines = (settings, prefix = "") =>
  Object.entries(settings).flatMap(([key, value]) => {
    if (value?.constructor === Object) return settingLines(value, `${prefix}${key}.`);
    const text = [value ?? []]
      .flat()
      .map((item) => (item?.constructor === Object ? JSON.stringify(item) : item));
    return text.length ? [[prefix + key, text.join(", ")]] : [];
  });

export const assumptionColumns = () => [
  textColumn(t("Lacking", "不足している項目"), "column"),
  textColumn(t("Taken as", "仮定した値"), "value", eitherOf),
  minor(textColumn(t("Source", "出典"), "source", eitherOf)),
];

// What georisk fixes for every study comes last.
function assumptionsPart() {
  const fixedLast = (row) => Number(row.source[0] === "georisk's default");
  const rows = study.assumptions.toSorted((a, b) => fixedLast(a) - fixedLast(b));
  if (!rows.length) return null;
  const isKind = (name) => study.kinds.some(({ kind }) => kind === name);
  const columns = [
    textColumn(t("Kind", "種別"), "kind", (name) => (isKind(name) ? kindName(name) : name)),
    ...assumptionColumns(),
    countColumn(),
  ];
  return [
    prose("h3", "What was assumed", "仮定した値"),
    el("div", { id: "assumed" }, table(columns, rows)),
  ];
}

function notCountedPart() {
  const kinds = study.kinds.filter((kind) => kind.not_counted);
  return [
    el("h3", { id: "not-counted" }, t("What is not counted", "含まれない被害")),
    el("div.glossary", facts(kinds.map((kind) => [t(...kind.label), t(...kind.not_counted)]))),
  ];
}

function columnsPart() {
  const { rows, count: total } = study.columns;
  if (!total) return null;
  const used = rows.filter((row) => row.read_as != null);
  const fileName = (path) => el("span", { title: path }, baseName(path));
  const readAs = (name) => name ?? prose("span.tag", "not used", "未使用");
  const columns = [
    textColumn(t("File", "ファイル"), "file", fileName),
    textColumn(t("Header", "列名"), "header"),
    textColumn(t("Read as", "読み込み先"), "read_as", readAs),
    numberColumn(t("Blank rows", "空欄の行数"), "blank_rows", count),
    numberColumn(t("Written as unknown", "うち「不明」等"), "unknown_rows", count),
    numberColumn(t("Rows left out", "除外した行数"), "rows_left_out", count),
  ];
  const [read, unused] = [count(used.length), count(rows.length - used.length)];
  return folded(
    t(`Columns: ${read} read, ${unused} not used`, `入力列（使用 ${read}列、未使用 ${unused}列）`),
    el("div", { id: "columns" }, table(columns, rows)),
    cutShortNote(rows.length, total, "columns.parquet"),
  );
}

export function basisSection() {
  const { credits, settings, inputs, versions, run_id: runId } = run;
  const fileColumns = [
    textColumn(t("File", "ファイル"), "path"),
    numberColumn(t("Bytes", "バイト数"), "bytes", count),
    minor(textColumn("SHA-256", "sha256", (hash) => el("code", hash))),
  ];
  return section(
    "basis",
    t("Assumptions and sources", "前提条件と出典"),
    el("div.pairs", mainSettings()),
    notCountedPart(),
    assumptionsPart(),
    columnsPart(),
    prose("h3", "How to read the figures", "数値の見方"),
    el("div.glossary", definitions()),
    prose("h3", "Data credits", "データの出典"),
    listOf("ul.credits", credits),
    folded(t("All settings", "すべての設定"), el("div.pairs", facts(settingLines(settings)))),
    folded(
      t(`Input files (${count(inputs.count)})`, `入力ファイル（${count(inputs.count)}件）`),
      table(fileColumns, inputs.rows),
      cutShortNote(inputs.rows.length, inputs.count, "manifest.json"),
    ),
    el("footer", `georisk ${versions.georisk} · ${t("run", "計算 ID")} ${runId}`),
  );
}
