// What the report opens on: how much, how sure, what to survey and what to build; then what
// changed, and the warnings.

import { analysis, rankedAssets, run, study } from "./data.js";
import { buildCard, overBudgetAlert, surveyCard } from "./decisions.js";
import { assetLink, placeInFile } from "./labels.js";
import {
  aboutPercent, aboutYen, apportioned, assetCount, count, counted, lossEnds, signedYen, twoDigits,
  yen, yenRange,
} from "./numbers.js";
import { card, el, lines, listOf, note, prose, section } from "./parts.js";
import {
  assetColumn, cutShortNote, minor, numberColumn, rankColumn, table, textColumn,
} from "./tables.js";
import { baseName, optionSuffix, t, term, wording } from "./words.js";

const TOP_ASSETS = 10;

export function summarySection() {
  const { plan, totals, annual_loss_yen: total, annual_user_loss_yen: userYen } = study;
  const top = rankedAssets.slice(0, TOP_ASSETS);
  const ends = lossEnds(totals);
  const [allAssets, loss, cost] = [assetCount(study.assets), aboutYen(total), yen(plan.cost_yen)];
  const onUsers = aboutYen(userYen);
  const cutShare = aboutPercent(study.avoided_yen / (total || 1));
  const [deaths, peopled] = [twoDigits(totals.annual_deaths), assetCount(study.with_people)];
  const cards = [
    card(
      t("How much", "損失はどれほどか"),
      loss,
      lines(
        t("expected loss a year", "年間期待損失"),
        userYen > 0 &&
          t(`${onUsers} of it falls on users`, `うち利用者の損失 ${onUsers}`),
        study.with_people > 0 &&
          t(`${deaths} deaths a year, at ${peopled}`, `年間期待死者数 ${deaths}人（${peopled}）`),
      ),
    ),
    card(
      t("How sure", "どれほど確かか"),
      yenRange(ends),
      t(
        "a 90% range, for doubt about the models and the costs",
        "評価モデルと被害額の不確かさを含む90%区間",
      ),
    ),
    surveyCard(),
    buildCard(),
  ];
  return el(
    "section",
    { id: "summary" },
    run.skipped > 0 &&
      el(
        "p.alert",
        t(
          "Part of the input had errors and was left out. No figure here includes it. ",
          "入力に誤りのある施設または対策を除外しています。以下の数値には含まれません。",
        ),
        el("a", { href: "#warnings" }, t("See what was left out", "除外した項目を見る")),
      ),
    el(
      "p.headline",
      prose(
        "span",
        `Expected loss across ${allAssets} is about ${loss} a year. `,
        `${allAssets}の年間期待損失は約${loss}です。`,
      ),
      plan.options > 0 &&
        prose(
          "span",
          `Works on ${count(plan.options)} of them, for ${cost}, would cut it by ${cutShare}.`,
          `${assetCount(plan.options)}に${cost}の対策を行うと、${cutShare}低減できます。`,
        ),
    ),
    el("div.cards", cards),
    cautions(),
    statusLine(),
    study.requested &&
      el("p.links", t("Shown in detail: ", "詳細を収録した施設："), study.detailed.map(assetLink)),
    el(
      "div.columns",
      el(
        "div",
        el("h3", t("Largest annual losses", "年間期待損失の大きい施設"), prose("small.minor", "with 90% ranges", "右端は90%区間")),
        topBars(top),
      ),
      el("div", prose("h3", "Share of the loss, by kind", "種別ごとの損失の構成比"), kindBars(), mostDeaths()),
    ),
  );
}

function unpaidAlert() {
  const names = {
    required: t("requires them", "必須の指定"),
    spent: t("asks for its budget to be spent", "予算を使い切る設定"),
    priority: t("gives them priority", "優先度の指定"),
  };
  const causes = study.unpaid_causes.map((cause) => names[cause]).join(t(", or ", "、または"));
  const works = count(study.unpaid_works);
  return el(
    "p.alert",
    t(
      `${works} of the plan's works do not repay their cost in the losses that are counted. `,
      `計画のうち${works}件は、計上している損失の低減だけでは対策費を回収できません。`,
    ),
    causes && t(`They are in it because the study ${causes}.`, `${causes}により計画に含めています。`),
  );
}

function cautions() {
  const { screened, alike, assets } = study;
  return [
    run.made_up &&
      prose(
        "p.alert",
        "The hazard data is made up, so these figures are only an exercise.",
        "ハザードデータは架空の値です。以下の数値は試算例であり、判断には使えません。",
      ),
    overBudgetAlert(),
    study.unpaid_works > 0 && unpaidAlert(),
    alike.map(({ file, assets: alikeCount }) =>
      prose(
        "p.alert",
        `Only hazard tells apart the ${assetCount(alikeCount)} of ${baseName(file)}. All were given the same strength and value, so their order shows where the hazard is, and not which is weak.`,
        `${baseName(file)} の${assetCount(alikeCount)}は、耐力と価額をすべて同じと仮定しています。順位の差はハザードの違いだけによるもので、施設の弱さは表していません。`,
      ),
    ),
    el(
      analysis.basis === "observed" ? "p.note" : "p.alert",
      t(...run.basis),
      " ",
      el("a", { href: "#not-counted" }, t("See what is not counted", "含まれない被害を見る")),
    ),
    screened > 0 &&
      note(
        t(
          `${count(screened)} of ${assetCount(assets)} are judged by their class, with no survey of their own. `,
          `${assetCount(assets)}のうち${assetCount(screened)}は、個別の調査によらず台帳の分類から推定した概略値です。`,
        ),
        el("a", { href: "#basis" }, t("See what was assumed", "仮定した値を見る")),
      ),
  ];
}

function statusLine() {
  const { warnings, changes, previous_run_id: previousRun } = run;
  const changed = changes.count
    ? t(
        `${assetCount(changes.count)} changed since the last run`,
        `前回から${assetCount(changes.count)}に変化`,
      )
    : t("No change since the last run", "前回から変化なし");
  return el(
    "p.status",
    el("a", { href: "#changes" }, previousRun ? changed : t("First run", "初回の計算")),
    el(
      warnings ? "a.warned" : "a",
      { href: "#warnings" },
      warnings
        ? t(counted(warnings, "warning"), `警告 ${count(warnings)}件`)
        : t("No warnings", "警告なし"),
    ),
  );
}

function bar(valueYen, avoidedYen, largestYen) {
  const segment = (name, size) => el(name, { style: `width:${(100 * size) / (largestYen || 1)}%` });
  return el("div.bar", segment("i", valueYen - avoidedYen), segment("i.avoided", avoidedYen));
}

function topBars(top) {
  const item = (asset) => [
    el("b", count(asset.rank)),
    assetLink(asset.asset_id),
    bar(asset.annual_loss_yen, asset.annual_loss_avoided_yen ?? 0, top[0].annual_loss_yen),
    el("span.number", aboutYen(asset.annual_loss_yen)),
    el("small.number", yenRange(lossEnds(asset))),
  ];
  return [
    listOf("ol.bars", top.map(item)),
    top.some((asset) => asset.option != null) &&
      el(
        "p.legend",
        el("span.key", el("i.left"), t("left after the plan", "対策後に残る損失")),
        el("span.key", el("i.avoided"), t("avoided by the plan", "対策で低減する損失")),
      ),
  ];
}

function kindBars() {
  const { kinds, annual_loss_yen: total } = study;
  // Sums of two digits each would not add up to the total.
  const percents = apportioned(kinds.map((kind) => (100 * kind.annual_loss_yen) / (total || 1)), 1);
  const item = (kind, place) => [
    el("span", t(...kind.label), el("small", assetCount(kind.assets))),
    el("span.number", percents[place] === 0 && kind.annual_loss_yen > 0 ? "<1%" : `${percents[place]}%`),
    bar(kind.annual_loss_yen, 0, total),
  ];
  return listOf("ul.kinds", kinds.map(item));
}

function mostDeaths() {
  const top = rankedAssets.filter((asset) => asset.deaths_rank && asset.deaths_rank <= 3);
  const item = (asset) => [
    assetLink(asset.asset_id),
    el("span.number", twoDigits(asset.annual_deaths)),
  ];
  top.sort((a, b) => a.deaths_rank - b.deaths_rank);
  return (
    top.length > 0 && [
      prose("h3", "Most deaths a year", "年間期待死者数の多い施設"),
      listOf("ul.kinds.deaths", top.map(item)),
    ]
  );
}

export function changesSection() {
  const { previous_run_id: previousRun } = run;
  const title = t("What changed", "前回からの変化");
  if (!previousRun) {
    const none = t(
      "There is no earlier run to compare with.",
      "比較できる前回の結果はありません。",
    );
    return section("changes", title, el("p", none));
  }
  return section("changes", title, whatMoved(run), note(t("Compared with run ", "比較した計算："), previousRun));
}

export function whatMoved({ changes, change_yen: changeYen, only_rank_moved: onlyMoved }) {
  const total = signedYen(changeYen);
  const rankChange = (rank, row) => `${count(row.previous_rank)} → ${count(rank)}`;
  const causes = (codes) => codes.split(", ").map(term).join(t(", ", "、"));
  const columns = [
    assetColumn(),
    { ...rankColumn(), show: rankChange },
    minor(numberColumn(t("Annual loss", "年間期待損失"), "annual_loss_yen", yen)),
    numberColumn(t("Change", "増減"), "change_yen", signedYen),
    textColumn(t("Cause", "原因"), "cause", causes),
    minor(textColumn(t("Detail", "詳細"), "detail")),
  ];
  return [
    el(
      "p",
      changes.count
        ? t(
            `The figures of ${assetCount(changes.count)} changed, and the total annual loss by ${total}. `,
            `${assetCount(changes.count)}の結果が変わりました。年間期待損失の合計の増減は ${total}です。`,
          )
        : t("No asset's figures changed. ", "結果が変わった施設はありません。"),
      onlyMoved > 0 &&
        t(
          `${assetCount(onlyMoved)} only moved in rank.`,
          `ほかに${assetCount(onlyMoved)}は順位のみ変わりました。`,
        ),
    ),
    changes.count > 0 && table(columns, changes.rows, { pageRows: 10 }),
    cutShortNote(changes.rows.length, changes.count, "changes.parquet"),
  ];
}

export function warningsSection() {
  const { causes } = run;
  const others = (more, { other_assets: ids }) =>
    more > 0 && [
      t(`${count(more)} more `, `ほか ${count(more)}件 `),
      ids.map((id) => [assetLink(id), " "]),
    ];
  const severity = (code) => el(`span.tag.${code}`, term(code));
  const assetAndOption = (id, { option }) => [assetLink(id), optionSuffix(option)];
  const columns = [
    textColumn(t("Type", "区分"), "severity", severity),
    textColumn(t("Asset", "施設"), "asset_id", assetAndOption),
    minor(textColumn(t("Where", "箇所"), "file", (_, problem) => placeInFile(problem))),
    textColumn(t("Message", "内容"), "message", (_, problem) => wording(problem)),
    textColumn(t("Like it", "同じ原因"), "others", others),
    minor(numberColumn(t("Value touched", "関係する資産額"), "value_yen", yen)),
  ];
  return section(
    "warnings",
    t("Warnings", "警告"),
    causes.length
      ? table(columns, causes, { pageRows: 10 })
      : prose("p", "There are none.", "警告はありません。"),
    causes.length > 0 &&
      prose(
        "p.note",
        "Each cause is said once, those that touch the most yen first. problems.parquet has every row.",
        "原因ごとに 1 行にまとめ、関係する資産額の大きい順に並べています。全件は problems.parquet にあります。",
      ),
  );
}
