// One asset's page.

import { assumptionColumns, currentTable, currentTitle, eventColumns } from "./background.js";
import { charts } from "./charts.js";
import { LIVE, run, study, totalLossYen } from "./data.js";
import { surveyName } from "./decisions.js";
import { assetHistory } from "./history.js";
import {
  assetHash, horizonLabel, kindName, levelText, placeInFile, rankRange, returnPeriodText,
  topChanceLabel,
} from "./labels.js";
import { quakeColumns } from "./now.js";
import {
  aboutPercent, aboutYen, assetCount, chance, count, decimals, lossEnds, percent, plainNumber,
  share, threeDigits, twoDigits, yearSpan, yen, yenRange,
} from "./numbers.js";
import { card, el, facts, fill, folded, lines, listOf, note, prose } from "./parts.js";
import { ask, whenNear } from "./server.js";
import {
  hasNoPml, lossColumn, minor, numberColumn, optionColumns, paybackColumn, rangeLabel, rankColumn,
  table, textColumn, yearColumn,
} from "./tables.js";
import { decisionColumn } from "./trial.js";
import { language, optionName, optionSuffix, t, term, wording } from "./words.js";

const subsection = (title, ...content) => el("section", el("h3", title), content);

// Takes what `source.asset` gives.
export function assetPage(found) {
  const { asset, detail, current, problems, quake } = found;
  const eventColumn = textColumn(t("Earthquake", "地震"), "event_id", (id, row) => [id, row.exercise && prose("span.tag", "exercise", "想定")]);
  const unlisted = run.problems.count > run.problems.rows.length;
  return [
    assetHeading(found),
    assetCards(asset),
    asset.evidence === "register" &&
      prose(
        "p.note",
        "Judged by its class, with no survey of its own. Its true loss may differ several times over.",
        "個別の調査によらず、台帳の分類から推定した概略値です。実際の損失は数倍異なることがあります。",
      ),
    problems.map((problem) =>
      el("p.alert", el("b", term(problem.severity)), optionSuffix(problem.option), " ", wording(problem)),
    ),
    unlisted &&
      !study.requested &&
      prose(
        "p.note",
        "Not every warning fits in this file; problems.parquet may have more for this asset.",
        "警告は一部のみ収録しています。この施設の警告は problems.parquet でも確認してください。",
      ),
    subsection(t("How sure it is", "確からしさ"), howSure(asset, detail?.alternatives ?? [])),
    quake.length > 0 &&
      subsection(
        t("After the last earthquakes (an estimate)", "直近の地震による被害（推定）"),
        table(quakeColumns().with(1, eventColumn), quake),
      ),
    detail ? assetDetail(found) : withoutDetail(asset),
    current.length > 0 && subsection(currentTitle(), currentTable(current)),
    LIVE && subsection(t("History", "履歴"), assetHistory(asset.asset_id)),
    detail && subsection(t("What it rests on", "計算の根拠"), assetBasis(asset, detail)),
  ];
}

function assetHeading({ asset, previous, next }) {
  const stepLink = (other, label) => other && el("a", { href: assetHash(other.asset_id) }, label);
  const groupRank = count(asset.group_rank);
  const degrees = decimals(4);
  const traits = [
    asset.asset_id,
    kindName(asset.kind),
    asset.group && t(`no. ${groupRank} in ${asset.group}`, `${asset.group}で${groupRank}位`),
    asset.lat != null && `${degrees(asset.lat)}°N ${degrees(asset.lon)}°E`,
  ];
  const [rank, assetTotal] = [count(asset.rank), count(study.assets)];
  return [
    el(
      "p.steps",
      el("a", { href: "#", id: "back" }, t("← Back to the report", "← 全体に戻る")),
      stepLink(previous, t("Previous", "前の施設")),
      stepLink(next, t("Next", "次の施設")),
    ),
    prose("p.label", `Rank ${rank} of ${assetTotal}`, `${assetTotal}施設中 ${rank}位`),
    el("h2", { tabindex: -1 }, asset.name ?? asset.asset_id),
    note(traits.filter(Boolean).join(" · ")),
  ];
}

function assetCards(asset) {
  const ends = lossEnds(asset);
  const userYen = aboutYen(asset.annual_user_loss_yen);
  const [deaths, deathsRank] = [twoDigits(asset.annual_deaths), count(asset.deaths_rank)];
  const remarks = lines(
    ends[0] != null && `${rangeLabel()} ${yenRange(ends)}`,
    asset.annual_user_loss_yen > 0 && t(`${userYen} falls on users`, `うち利用者の損失 ${userYen}`),
    asset.annual_deaths != null &&
      t(`${deaths} deaths a year (no. ${deathsRank})`, `年間期待死者数 ${deaths}人（${deathsRank}位）`),
  );
  const annual = aboutPercent(asset.annual_failure_probability);
  const nel = aboutYen(asset.nel_ratio * asset.reference_yen);
  const ratio = aboutPercent(asset.pml_ratio);
  const reference = yen(asset.reference_yen);
  return el(
    "div.cards",
    card(t("Expected annual loss", "年間期待損失"), aboutYen(asset.annual_loss_yen), remarks),
    card(
      horizonLabel(),
      aboutPercent(asset.horizon_failure_probability),
      t(`${annual} in one year`, `1年では ${annual}`),
    ),
    card(
      t(...study.measures[asset.measure][0]),
      levelText(asset.measure, asset.pml_level),
      returnPeriodText(),
    ),
    hasNoPml(asset)
      ? card(
          t("Mean loss at that level (NEL)", "そのときの平均損失（NEL）"),
          nel,
          lines(
            t("A loss then has under a 10% chance,", "このとき損失が生じる確率は10%未満のため、"),
            t("so PML, the 90% point, does not show it.", "PML（90%非超過値）には表れません。"),
          ),
        )
      : card(
          t("PML at that level", "そのときの PML"),
          aboutYen(asset.pml_yen),
          lines(
            t(`${ratio} of ${reference}`, `${reference}の${ratio}`),
            t(`mean (NEL) ${nel}`, `平均（NEL）${nel}`),
          ),
        ),
  );
}

// Plain ids need no quotes; of the others, single quotes keep the text inert in a shell.
const shellWord = (id) => (/^\w[\w.-]*$/.test(id) ? id : `-- '${id.replaceAll("'", "'\\''")}'`);

function withoutDetail(asset) {
  const command = `georisk report OUT asset.html --run ${run.run_id} ${shellWord(asset.asset_id)}`;
  return [
    asset.option != null &&
      subsection(t("Planned", "計画の対策"), table([yearColumn(), ...optionColumns()], [asset])),
    subsection(
      t("Curves and event tree", "曲線とイベントツリー"),
      prose(
        "p",
        `To stay small, this file has them for ${assetCount(study.detailed.length)} only. For this one, run the following, where OUT is the results folder.`,
        `ファイルを軽く保つため、詳細は${assetCount(study.detailed.length)}のみ収録しています。この施設の詳細は次のコマンドで作成できます（OUT は結果フォルダ）。`,
      ),
      el("pre", command),
    ),
  ];
}

const ownCharts = ({ own_charts: figures, fault }) => [
  el("div.charts", charts(figures)),
  fault && el("p.alert", t("The model's own plots could not be drawn. ", "解析の詳細図を作成できませんでした。"), fault),
];

function assetDetail({ asset, detail, has_own_charts: toFetch }) {
  const fetched = async () => ownCharts(await ask("own-charts", { asset: asset.asset_id }));
  const shaking = (level, row) => levelText(row.measure, level);
  const eventTableColumns = [
    ...eventColumns(),
    minor(numberColumn(t("Distance (km)", "距離 (km)"), "distance_km", count)),
    minor(numberColumn(t("Median shaking", "地震動の中央値"), "level", shaking)),
    lossColumn(),
    numberColumn(t("Share", "寄与率"), "loss_share", percent),
  ];
  return [
    detail.options.length > 0 &&
      subsection(t("Options", "対策案の比較"), assetOptions(asset, detail)),
    subsection(
      t("From hazard to risk", "ハザードからリスクまで"),
      el("div.charts", charts(detail.curves)),
    ),
    subsection(t("Event tree", "イベントツリー"), eventTrees(asset, detail.outcomes)),
    (toFetch || detail.own_charts?.length > 0 || detail.fault) &&
      subsection(t("The model in detail", "解析の詳細"), toFetch ? whenNear(fetched) : ownCharts(detail)),
    detail.events.length > 0 &&
      subsection(
        t("Earthquakes that cost it most", "寄与の大きい地震"),
        prose(
          "p.lead",
          `Worked out one earthquake at a time, the annual loss is ${aboutYen(detail.events_yen)}, and the shares are of that. The ranking's ${aboutYen(asset.annual_loss_yen)} comes from the hazard curve.`,
          `地震ごとに計算した年間期待損失の合計は${aboutYen(detail.events_yen)}で、寄与率はこれに対する割合です。順位表の${aboutYen(asset.annual_loss_yen)}はハザード曲線から求めた値です。`,
        ),
        table(eventTableColumns, detail.events),
        charts(detail.event_chart),
      ),
  ];
}

function assetOptions(asset, { options, crossings, life_cycle: chart }) {
  const marked = (row) => row.option === asset.option;
  const [name, ...figures] = optionColumns();
  const inPlan = study.programme.length
    ? t(`in ${asset.last_year > asset.year ? "years" : "year"} ${yearSpan(asset)}`, `${yearSpan(asset)}年目に実施`)
    : t("in the plan", "計画に採用");
  const show = (option, row) => [name.show(option, row), marked(row) && el("span.tag", inPlan)];
  const afterLabel = t(`${horizonLabel()}, with it`, `対策後の${horizonLabel()}`);
  const afterColumn = minor(numberColumn(afterLabel, "horizon_failure_probability", aboutPercent));
  const crossing = ({ year, option, overtakes }) => {
    const [cheaper, dearer] = [optionName(option), optionName(overtakes)];
    return t(
      `After ${year.toFixed(1)} years, “${cheaper}” costs less than “${dearer}”.`,
      `${year.toFixed(1)}年後に「${cheaper}」が「${dearer}」を下回ります。`,
    );
  };
  const never = t("The lines do not cross within the horizon.", "評価期間内に大小は逆転しません。");
  const columns = [{ ...name, show }, ...figures, minor(paybackColumn()), afterColumn];
  if (LIVE) columns.push(decisionColumn(() => optionTable.draw()));
  const optionTable = table(columns, options, { marked });
  return [
    optionTable,
    LIVE && el("p", el("a", { href: "#trial", id: "to-trial" }, t("Try a plan with these choices", "この指定で計画を試算する"))),
    el(
      "div.charts",
      charts(chart),
      listOf("ul.crossings", crossings.length ? crossings.map(crossing) : [never]),
    ),
  ];
}

function eventTrees(asset, outcomes) {
  if (!outcomes.length) {
    return prose(
      "p",
      "This asset has no tree: its loss comes straight from each sample of the ground.",
      "この施設は、地盤の標本ごとに損失を直接求めているため、イベントツリーはありません。",
    );
  }
  const options = [...new Set(outcomes.map((row) => row.option))];
  const holder = el("div.scroll");
  const show = (option) => fill(holder, eventTree(outcomes.filter((row) => row.option === option)));
  const onchange = (event) => show(options[event.target.selectedIndex]);
  const choices = options.map((option) => el("option", optionName(option)));
  const picker = el("select", { "aria-label": t("Option", "対策"), onchange }, choices);
  show(options[0]);
  const level = levelText(asset.measure, asset.pml_level);
  return [
    el(
      "p.lead",
      options.length > 1 && picker,
      t(
        `Each branch shows its chance in the event that comes ${returnPeriodText()} (${level} as it stands).`,
        `分岐の数値は、${returnPeriodText()}の事象（現況で ${level}）における条件付き確率です。`,
      ),
    ),
    holder,
  ];
}

// A row for each outcome. A branch is named on its first row, and a stem joins it to the next.
function eventTree(outcomes) {
  const paths = outcomes.map((row) => t(row.outcome, row.outcome_ja).split(" > "));
  const depth = Math.max(...paths.map((path) => path.length));
  const prefix = (row, length) => JSON.stringify(paths[row]?.slice(0, length));
  const chances = new Map();
  const lastStart = new Map();
  paths.forEach((path, row) => {
    for (let length = 0; length <= path.length; length++) {
      const key = prefix(row, length);
      if (length && !chances.has(key)) lastStart.set(prefix(row, length - 1), row);
      chances.set(key, (chances.get(key) ?? 0) + outcomes[row].pml_level_probability);
    }
  });

  function cell(row, level) {
    if (level >= paths[row].length) return el("td.leader");
    const [parent, branch] = [prefix(row, level), prefix(row, level + 1)];
    const up = prefix(row - 1, level) === parent && row <= lastStart.get(parent) ? ".up" : "";
    const down = row < lastStart.get(parent) ? ".down" : "";
    if (prefix(row - 1, level + 1) === branch) return el("td" + up + down);
    const chance = el("small", share(chances.get(branch), chances.get(parent)));
    const last = level === paths[row].length - 1 ? ".leaf" : "";
    return el("td.branch" + up + down + last, el("span", paths[row][level], chance));
  }

  const hasUsers = outcomes.some((row) => row.user_cost_yen > 0);
  const costLabel = hasUsers ? t("Operator's cost", "管理者の損失") : t("Cost", "損失額");
  const columns = [
    [t("Chance in that event", "その事象での確率"), "pml_level_probability", percent],
    [costLabel, "operator_cost_yen", yen],
    hasUsers && [t("Users' cost", "利用者の損失"), "user_cost_yen", yen],
    outcomes[0].deaths != null && [t("Deaths", "死者数"), "deaths", twoDigits],
    [t("Chance a year", "年確率"), "annual_probability", percent],
    [t("Annual loss", "年間期待損失"), "annual_loss_yen", yen],
  ].filter(Boolean);
  const outcomeRow = (outcome, row) =>
    el(
      "tr",
      Array.from({ length: depth }, (_, level) => cell(row, level)),
      columns.map(([, key, show]) => el("td.number", show(outcome[key]))),
    );
  const total = yen(totalLossYen(outcomes));
  const headings = columns.map(([label]) => el("th.number", label));
  const sumLabel = el("td.number", { colspan: depth + columns.length - 1 }, t("Total", "合計"));
  return el(
    "table.tree",
    el("thead", el("tr", el("th", { colspan: depth }), headings)),
    el("tbody", outcomes.map(outcomeRow)),
    el("tfoot", el("tr", sumLabel, el("td.number", total))),
  );
}

function howSure(asset, allAlternatives) {
  const alternatives = allAlternatives.filter(
    (row) => Math.abs(row.annual_loss_yen - asset.annual_loss_yen) > 1e-6 * asset.annual_loss_yen,
  );
  const columns = [
    textColumn(t("Changing only", "変更する条件"), "subject", term),
    textColumn(t("To", "変更後"), "choice", term),
    lossColumn(),
    rankColumn(),
  ];
  const [cost, worth] = [yen(asset.survey_cost_yen), aboutYen(asset.survey_value_yen)];
  const pairs = facts([
    [t("Range of rank", "順位の幅"), rankRange(asset)],
    [topChanceLabel(), chance(asset.top_probability)],
    [t("Matters most", "最大の不確かさ"), term(asset.main_doubt ?? asset.main_cause)],
    asset.survey_cost_yen != null && [
      t(`Survey: ${surveyName(asset)}`, `調査：${surveyName(asset)}`),
      asset.survey_already_made
        ? t("already made", "実施済み")
        : t(`costs ${cost}, and is worth ${worth}`, `調査費 ${cost}、価値 ${worth}`),
    ],
  ]);
  return [el("div.pairs", pairs), alternatives.length > 0 && table(columns, alternatives)];
}

function assetBasis(asset, { site, register }) {
  const distance =
    site.station_distance_km != null ? ` (${threeDigits(site.station_distance_km)} km)` : "";
  const cells = register.cells.map(([name, value]) => [
    name,
    typeof value === "number" && !name.endsWith("_year") ? plainNumber(value) : String(value),
  ]);
  const notCounted = study.kinds.find(({ kind }) => kind === asset.kind).not_counted;
  const anyOf = new Intl.ListFormat(language(), { type: "disjunction" });
  const sources = facts([
    [t("Register", "台帳"), placeInFile(register)],
    [t("Failure means", "破壊の定義"), anyOf.format(register.failure.map((state) => t(...state)))],
    notCounted && [t("Not counted", "含まれない被害"), t(...notCounted)],
    [t("Hazard curve", "ハザード曲線"), `${site.hazard_id} (${site.curve_file})`],
    site.station != null && [t("Rain station", "雨量観測所"), site.station + distance],
    site.source_measure === "pgv_bedrock" && [
      t("Amplification", "地盤増幅率"),
      `${threeDigits(site.amplification)} · ${site.amplification_source}`,
    ],
    site.pga_conversion != null && [term("pga_conversion"), term(site.pga_conversion)],
    asset.annual_loss_se_yen > 0 && [term("sampling"), aboutYen(asset.annual_loss_se_yen)],
  ]);
  return [
    el("div.glossary", sources),
    register.assumed.length > 0 && table(assumptionColumns(), register.assumed),
    folded(t("Its values, with defaults", "入力値（既定値を含む）"), el("div.pairs", facts(cells))),
  ];
}
