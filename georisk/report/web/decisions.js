// What to survey, and what to build in which year.

import { charts } from "./charts.js";
import { analysis, assetsById, rankedAssets, study } from "./data.js";
import { assetLink } from "./labels.js";
import {
  aboutYen, apportioned, assetCount, balance, chance, count, counted, exactYen, partYen, roundYen,
  stepOf, yearSpan, yen, yenRange, yenStep,
} from "./numbers.js";
import { card, el, lines, prose, section } from "./parts.js";
import {
  assetColumn, cutShortNote, minor, numberColumn, optionColumns, rankColumn, table, textColumn,
  yearColumn,
} from "./tables.js";
import { t } from "./words.js";

const NAMED = 2;

export const planEnds = (row) => [row.plan_benefit_low_yen, row.plan_benefit_high_yen];
export const planBalance = (plan) => balance(plan.benefit_yen, plan.benefit_yen - plan.net_benefit_yen);
export const surveyName = (asset) => t(...study.survey_names[asset.kind]);
const plannedAssets = () =>
  rankedAssets.filter((asset) => asset.option != null).sort((a, b) => a.year - b.year || a.last_year - b.last_year);
const first = (rows) => [
  t("First: ", "優先："),
  rows.slice(0, NAMED).map((row, place) => [place > 0 && t(", ", "、"), assetLink(row.asset_id)]),
];

// What a plan spends, against its budget. Only required works can pass it.
export function againstBudget({ plan, programme, over_budget_yen: overYen }) {
  const [budget, length] = [roundYen(plan.budget_yen), programme.length];
  const limit = length
    ? t(`${budget} for ${counted(length, "year")}`, `${length}年間の予算 ${budget}`)
    : t(budget, `予算 ${budget}`);
  const over = yen(overYen);
  return overYen > 0
    ? t(`${over} over the budget of ${limit}`, `${limit}を${over}超過`)
    : t(`within a budget of ${limit}`, `${limit}以内`);
}

function budgetText() {
  const isLimited = analysis.budget_yen != null || study.programme.length > 0;
  return isLimited ? againstBudget(study) : t("no budget limit", "予算の上限なし");
}

export const overBudgetAlert = () =>
  study.over_budget_yen > 0 &&
  prose(
    "p.alert",
    `The required works put the plan ${againstBudget(study)}.`,
    `必須の対策により、計画は${againstBudget(study)}しています。`,
  );

function whyNoPlan() {
  if (!study.options) return t("The study lists no options.", "対策案は入力されていません。");
  if (study.is_spent) return t("No option both fits the budget and returns enough.", "予算内で十分な効果のある対策案はありません。");
  return study.budget_chart.length
    ? t("No option that pays fits the budget.", "予算内で純便益が正となる対策案はありません。")
    : t("No option pays for itself.", "純便益が正となる対策案はありません。");
}

export function buildCard() {
  const { plan, totals } = study;
  const label = el("a", { href: "#plan" }, t("What to build", "何を対策するか"));
  if (!plan.options) return card(label, t("Nothing", "なし"), whyNoPlan());
  const [cost, pays] = [yen(plan.cost_yen), chance(totals.plan_probability_pays)];
  return card(
    label,
    t(counted(plan.options, "work"), `${count(plan.options)}件`),
    lines(
      t(`${cost}; chance that it pays ${pays}`, `対策費 ${cost}、採算確率 ${pays}`),
      first(plannedAssets()),
    ),
  );
}

const whyNoSurvey = () =>
  study.all_surveyed
    ? t("Every asset with an option has been surveyed already. ", "対策案のある施設は、すべて調査済みです。")
    : t("No survey would repay its cost. ", "費用に見合う調査はありません。");

export function surveyCard() {
  const { worthwhile_surveys: worthwhile, surveys, options } = study;
  const title = t("What to survey", "何を調査するか");
  const label = options ? el("a", { href: "#surveys" }, title) : title;
  if (!worthwhile.count) {
    const reason = options
      ? whyNoSurvey()
      : t("With no options, a survey has nothing to decide.", "対策案がないため、調査の価値は評価していません。");
    return card(label, t("Nothing", "なし"), reason);
  }
  const cost = yen(worthwhile.cost_yen);
  return card(
    label,
    assetCount(worthwhile.count),
    lines(t(`${cost} in all`, `調査費の合計 ${cost}`), first(surveys.rows)),
  );
}

// A programme gives its net benefit by year, in figures that add up, and not again by work.
export const plannedColumns = (programme) =>
  programme.length
    ? [yearColumn(), assetColumn(), ...optionColumns().filter(({ key }) => key !== "net_benefit_yen")]
    : [rankColumn(), assetColumn(), ...optionColumns()];

export function planSection() {
  const { plan, options, programme, budget_chart: chart } = study;
  const title = t("Plan", "対策計画");
  if (!plan.options) return section("plan", title, el("p", whyNoPlan()), policyNotes(study), charts(chart));
  const planned = plannedAssets();
  const columns = plannedColumns(programme);
  return section(
    "plan",
    title,
    el("p", planText(options)),
    policyNotes(study),
    programme.length > 0 && el("div", { id: "programme" }, programmeTable(study)),
    table(columns, planned),
    cutShortNote(planned.length, plan.options, "plan.parquet"),
    charts(chart),
    chart.length > 0 &&
      plan.priority_cost_yen != null &&
      prose(
        "p.note",
        "The chart counts each benefit once. The plans are chosen with the priorities, so they can lie below working down the ranking.",
        "図の便益には優先度を乗じていません。計画は優先度を考慮して選ぶため、順位どおりに実施する場合を下回ることがあります。",
      ),
  );
}

// The years of the study's plan or of a trial. What is spent and the net benefit add up to the plan's.
export function programmeTable({ programme, plan, long_payments: payments }) {
  const summing = (label, key, step, total) => {
    const parts = apportioned(programme.map((row) => row[key]), step, total);
    return numberColumn(label, key, (value, row) => partYen(parts[row.year - 1], value, step));
  };
  const { net, step } = planBalance(plan);
  const columns = [
    yearColumn(),
    minor(numberColumn(t("Budget", "予算"), "budget_yen", roundYen)),
    numberColumn(t("Works finished", "完了件数"), "options", count),
    summing(t("Spent", "支出額"), "cost_yen", yenStep(plan.cost_yen)),
    numberColumn(t("Loss avoided a year", "年間の低減額"), "annual_loss_avoided_yen", aboutYen),
    minor(summing(t("Net benefit, discounted", "純便益（現在価値）"), "net_benefit_yen", step, net)),
  ];
  return [table(columns, programme), longWorks(payments)];
}

function longWorks(payments) {
  const line = (id) => {
    const own = payments.filter((payment) => payment.asset_id === id);
    const step = yenStep(own.reduce((sum, payment) => sum + payment.cost_yen, 0));
    const parts = apportioned(own.map((payment) => payment.cost_yen), step);
    const sums = own.map(({ year, cost_yen: cost }, place) => {
      const sum = partYen(parts[place], cost, step);
      return t(`${sum} in year ${year}`, `${year}年目 ${sum}`);
    });
    return el("span", assetLink(id), t(": ", "："), sums.join(t(", ", "、")));
  };
  const ids = [...new Set(payments.map((payment) => payment.asset_id))];
  const title = t(
    "These works are paid for over several years. Each avoids loss from the year in which it is finished.",
    "複数年度にわたる対策の年割額（効果は最終年度から計上）",
  );
  return ids.length > 0 && el("p.note", lines(title, ...ids.map(line)));
}

// What the owner's priorities cost, and why money is left over.
export function policyNotes({ plan, is_spent: isSpent, left_over_yen: leftYen, why_left_over: why }) {
  const aim = isSpent ? t("benefit", "便益") : t("net benefit", "純便益");
  const cost = aboutYen(plan.priority_cost_yen);
  const step = Math.min(yenStep(plan.cost_yen || leftYen), stepOf(leftYen, 1));
  const left = exactYen(plan.budget_yen - Math.round(plan.cost_yen / step) * step);
  return [
    plan.priority_cost_yen != null &&
      el(
        "p.policy",
        t(
          "Each benefit was weighed by its asset's priority in choosing the works, and is shown without it. ",
          "対策の選定では、便益に施設の優先度（priority）を乗じています。表示している便益には乗じていません。",
        ),
        plan.priority_cost_yen >= 1
          ? t(
              `That policy costs about ${cost} of ${aim}, against the best plan without it.`,
              `この方針により、優先度を考慮しない最適な計画と比べて${aim}は約${cost}小さくなります。`,
            )
          : t("That policy costs nothing.", `この方針による${aim}の減少はありません。`),
      ),
    leftYen > 0 &&
      prose(
        "p.left-over",
        `${left} of the budget is left over: ${why[0]}.`,
        `予算のうち${left}は使いません。${why[1]}。`,
      ),
  ];
}

// How one plan differs from another.
export function planChanges({ rows, count: total }) {
  const years = (_, row) =>
    `${yearSpan({ year: row.year_then, last_year: row.last_year_then })} → ${yearSpan(row)}`;
  const names = {
    added: t("added", "追加"),
    dropped: t("dropped", "除外"),
    moved: t("in another year", "年次の変更"),
    repriced: t("at another price", "対策費の変更"),
  };
  const columns = [
    assetColumn(),
    textColumn(t("Option", "対策"), "option"),
    textColumn(t("In the plan", "計画での扱い"), "change", (code) => names[code]),
    minor({ ...yearColumn(), show: years }),
    minor(numberColumn(t("Cost", "対策費"), "cost_yen", yen)),
  ];
  const cut = t(`The first ${count(rows.length)} of ${count(total)}.`, `全${count(total)}件のうち${count(rows.length)}件。`);
  return [table(columns, rows, { pageRows: 10 }), rows.length < total && el("p.note", cut)];
}

function planText(options) {
  const { plan, totals, programme, is_spent: isSpent } = study;
  const gain = aboutYen(plan.gain_yen);
  const gap = aboutYen(plan.gap_yen);
  const ends = planEnds(totals);
  const rounded = planBalance(plan);
  const [benefit, cost, net] = [rounded.benefit, rounded.cost, rounded.net].map(exactYen);
  const aim = isSpent ? t("benefit", "便益") : t("net benefit", "純便益");
  const weighed = plan.priority_cost_yen == null ? "" : t(", weighed by priority", "優先度で重み付けした");
  const horizon = analysis.horizon_years;
  const range = ends[0] == null ? "" : t(` (90% range ${yenRange(ends)})`, `（90%区間 ${yenRange(ends)}）`);
  return [
    t(
      `Of ${counted(options, "option")}, these give the largest ${aim}${weighed}, at most one an asset (${budgetText()}). `,
      `${count(options)}件の対策案から、${weighed}${aim}の合計が最大となる組合せを選びました（1施設につき1対策、${budgetText()}）。`,
    ),
    t(
      `Their benefit over ${horizon} years is ${benefit}${range}. Their cost at present value is ${cost}, which leaves ${net} net. `,
      `${horizon}年間の便益は${benefit}${range}、費用の現在価値は${cost}、差し引いた純便益は${net}です。`,
    ),
    analysis.life_yen > 0 &&
      t(
        `A life is counted at ${roundYen(analysis.life_yen)}. `,
        `人命は1人あたり${roundYen(analysis.life_yen)}として計上しています。`,
      ),
    plan.gain_yen >= 1 &&
      t(
        `Working down the ranking would give ${gain} less. `,
        `順位どおりに実施する場合より、${aim}は${gain}大きくなります。`,
      ),
    analysis.budget_yen != null &&
      !programme.length &&
      !isSpent &&
      !weighed &&
      plan.net_benefit_yen >= study.most_net_benefit_yen &&
      t("A larger budget would add nothing. ", "予算を増やしても純便益は増えません。"),
    plan.gap_yen > 0 &&
      t(`No plan is more than ${gap} better${weighed}.`, `最適な計画との差は、${weighed}${aim}で${gap}以内です。`),
  ];
}

export function surveysSection() {
  const { surveys, worthwhile_surveys: worthwhile, options } = study;
  if (!options) return null;
  const rounded = (figure) => (_, row) => exactYen(balance(row.value_yen, row.cost_yen)[figure]);
  const name = (survey, { asset_id: id }) => (assetsById.has(id) ? surveyName(assetsById.get(id)) : survey);
  const columns = [
    assetColumn(),
    textColumn(t("Survey", "調査"), "survey", name),
    numberColumn(t("Cost", "調査費"), "cost_yen", rounded("cost")),
    numberColumn(t("Worth", "調査の価値"), "value_yen", rounded("benefit")),
    minor(numberColumn(t("Less its cost", "調査費を差し引いた価値"), "net_value_yen", rounded("net"))),
    minor(numberColumn(t("Chance it changes the choice", "判断が変わる確率"), "probability_changes", chance)),
  ];
  return section(
    "surveys",
    t("Surveys", "調査の優先順位"),
    el(
      "p",
      t(
        "A survey is worth something only if its finding could change which work an asset gets. ",
        "調査に価値があるのは、その結果によって対策の判断が変わりうる場合だけです。",
      ),
      worthwhile.count
        ? t(
            "Each of these adds more than it costs, with the better ones made too.",
            "次の調査は、より価値の高い調査と併せて行っても、価値が調査費を上回ります。",
          )
        : whyNoSurvey(),
      !worthwhile.count && surveys.count > 0 && prose("span", "These come nearest.", "調査費に対する価値が高いものを示します。"),
    ),
    surveys.count > 0 && table(columns, surveys.rows, { pageRows: 10 }),
    cutShortNote(surveys.rows.length, surveys.count, "surveys.parquet"),
  );
}
