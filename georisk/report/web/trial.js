// Try a plan: other budgets, and works required or ruled out. The server solves it, and keeps nothing.

import { choose, chosen } from "./address.js";
import { analysis, study } from "./data.js";
import {
  againstBudget, planBalance, planChanges, planEnds, plannedColumns, policyNotes, programmeTable,
} from "./decisions.js";
import { assetLink, placeInFile } from "./labels.js";
import {
  aboutYen, chance, count, counted, exactYen, plainNumber, yen, yenRange,
} from "./numbers.js";
import { button, card, el, fill, lines, prose, section } from "./parts.js";
import { ask, failure, onlyNewest, urlOf, working } from "./server.js";
import { cutShortNote, minor, table, textColumn } from "./tables.js";
import { t, wording } from "./words.js";

// A setting's number, or its list of them, as the reader would type it.
const typed = (value) =>
  [value ?? []]
    .flat()
    .map((number) => number.toLocaleString("en-US", { maximumFractionDigits: 9 }))
    .join("; ");

function presentForm() {
  const published = {
    budget_yen: typed(analysis.budget_yen),
    annual_budget_yen: typed(analysis.annual_budget_yen),
    programme_years: typed(analysis.programme_years),
    plan_for: analysis.plan_for ?? "net_benefit",
    decided: analysis.decided ?? [],
  };
  try {
    const inAddress = JSON.parse(chosen.trial);
    const isSound = inAddress.decided.every((decision) => decision.constructor === Object);
    return isSound ? { ...published, ...inAddress } : published;
  } catch {
    return published;
  }
}

const change = (changes) => choose({ trial: JSON.stringify({ ...presentForm(), ...changes }) }, "trial");
const isSame = (one, other) => one.asset_id === other.asset_id && one.option === other.option;
const decisionNames = () => ({
  either: t("optional", "任意"),
  yes: t("required", "必須"),
  no: t("ruled out", "対象外"),
});

// A column in which each work can be required or ruled out. `changed` is called after a choice.
export function decisionColumn(changed) {
  const picker = (_, work) => {
    const { decided } = presentForm();
    const latest = decided.findLast((decision) => isSame(decision, work));
    const present = latest?.required ?? work.required ?? "either";
    const onchange = ({ target: { value: required } }) => {
      // An asset can have only one required work.
      const isRival = (decision) =>
        required === "yes" && decision.required === "yes" && decision.asset_id === work.asset_id;
      const others = presentForm().decided.filter(
        (decision) => !isSame(decision, work) && !isRival(decision),
      );
      change({ decided: [...others, { asset_id: work.asset_id, option: work.option, required }] });
      changed();
    };
    const choices = Object.entries(decisionNames()).map(([value, label]) =>
      el("option", { value, selected: value === present ? "" : null }, label),
    );
    return el("select.decision", { "aria-label": `${work.asset_id}: ${work.option}`, onchange }, choices);
  };
  return textColumn(t("Try as", "試算での扱い"), "required", picker);
}

let solveIfChanged = () => {};
export const updateTrial = () => solveIfChanged();

export function trialSection() {
  if (!study.options) return null;
  const [formHolder, result] = [el("div"), el("div", { id: "tried", "aria-live": "polite" })];
  const newest = onlyNewest((error) => fill(result, failure(error)));
  const worksState = {};
  let solved;

  solveIfChanged = () => {
    if (solved === chosen.trial) return;
    solved = chosen.trial;
    const focused = formHolder.contains(document.activeElement) && document.activeElement.id;
    fill(formHolder, formPart());
    if (focused) document.getElementById(focused)?.focus();
    if (!solved) return newest(null, () => fill(result));
    const query = { form: JSON.stringify(presentForm()) };
    const show = (reply) => fill(result, resultPart(reply, query, worksState));
    worksState.page = 0;
    fill(result, working());
    newest(ask("trial", query), (reply) => {
      show(reply);
      newest(ask("trial", { ...query, ranges: true }), show);
    });
  };
  solveIfChanged();
  return section(
    "trial",
    t("Try a plan", "計画の試算"),
    prose(
      "p",
      "Change the budget, or require or rule out a work, here or on its asset's page. The published results stay as they are.",
      "予算を変えたり、対策を必須または対象外にしたりして計画を解き直します。対策は各施設のページでも指定できます。公開済みの結果は変わりません。",
    ),
    formHolder,
    result,
  );
}

function formPart() {
  const form = presentForm();
  const field = (name, label, placeholder) =>
    el("label", label, el("input", { type: "text", id: name, name, value: form[name], placeholder }));
  const aims = [
    ["net_benefit", t("net benefit", "純便益を最大に")],
    ["loss_avoided", t("loss avoided", "低減額を最大に")],
  ].map(([value, label]) => el("option", { value, selected: value === form.plan_for ? "" : null }, label));
  const apply = (changes) => {
    change(changes);
    solveIfChanged();
  };
  const onsubmit = (event) => {
    event.preventDefault();
    apply(Object.fromEntries(new FormData(event.target)));
  };
  const reset = () => {
    choose({ trial: "" }, "trial");
    solveIfChanged();
  };
  const undo = (decision) => apply({ decided: form.decided.filter((other) => other !== decision) });
  const decisionItem = (decision) =>
    el(
      "li",
      assetLink(decision.asset_id),
      ` ${decision.option}: ${decisionNames()[decision.required]} `,
      button(t("Undo", "取り消す"), () => undo(decision)),
    );
  return [
    el(
      "form.fields",
      { onsubmit },
      field("budget_yen", t("Budget in all (yen)", "予算の総額（円）"), t("no limit", "上限なし。例：3億")),
      field("annual_budget_yen", t("A year (yen; or each year's)", "年間予算（円。年ごとは ; 区切り）"), t("all at once", "一括で実施")),
      field("programme_years", t("Years", "年数"), plainNumber(Math.min(5, analysis.horizon_years))),
      el("label", t("For the most", "目的"), el("select", { id: "plan_for", name: "plan_for" }, aims)),
      el("button.primary", { id: "solve" }, t("Solve", "計算する")),
      chosen.trial && button(t("Start again", "元に戻す"), reset, { id: "reset" }),
    ),
    form.decided.length > 0 && el("ul.decided", form.decided.map(decisionItem)),
  ];
}

function resultPart(reply, query, state) {
  const { plan, totals, programme, works, changes, problems } = reply;
  const publishedPlan = study.plan;
  const ends = totals ? planEnds(totals) : [];
  const published = (text) => t(`published: ${text}`, `公開済みの計画：${text}`);
  const worksText = (number) => t(counted(number, "work"), `${count(number)}件`);
  const budget = reply.limited ? againstBudget(reply) : t("no budget limit", "予算の上限なし");
  const columns = [
    ...plannedColumns(programme).map((column, index) => (index > 3 ? minor(column) : column)),
    decisionColumn(solveIfChanged),
  ];
  return [
    el(
      "div.cards",
      card(t("Works", "対策"), worksText(plan.options), published(worksText(publishedPlan.options))),
      card(t("Cost", "対策費"), yen(plan.cost_yen), lines(budget, published(yen(publishedPlan.cost_yen)))),
      card(t("Loss avoided a year", "年間の低減額"), aboutYen(reply.avoided_yen), published(aboutYen(study.avoided_yen))),
      card(
        t("Net benefit", "純便益"),
        exactYen(planBalance(plan).net),
        lines(
          totals?.plan_probability_pays != null &&
            t(
              `benefit ${yenRange(ends)}; chance that it pays ${chance(totals.plan_probability_pays)}`,
              `便益 ${yenRange(ends)}、採算確率 ${chance(totals.plan_probability_pays)}`,
            ),
          published(exactYen(planBalance(publishedPlan).net)),
        ),
      ),
    ),
    problems.map((problem) => el("p.alert", `${placeInFile(problem)}: ${wording(problem)}`)),
    reply.unpaid_works > 0 &&
      prose(
        "p.alert",
        `${count(reply.unpaid_works)} of these works do not repay their cost in the losses that are counted.`,
        `このうち${count(reply.unpaid_works)}件は、計上している損失の低減だけでは対策費を回収できません。`,
      ),
    policyNotes(reply),
    programme.length > 0 && programmeTable(reply),
    works.count > 0 && el("div", { id: "tried-works" }, table(columns, works.rows, { pageRows: 10, state })),
    cutShortNote(works.rows.length, works.count, "plan.xlsx"),
    prose("h3", "Against the published plan", "公開済みの計画との違い"),
    changes.count ? planChanges(changes) : prose("p", "It is the same.", "違いはありません。"),
    prose("h3", "Take it with you", "試算を持ち出す"),
    el("p", el("a.download", { id: "workbook", href: urlOf("plan.xlsx", query), download: "" }, t("Download the workbook", "Excel ブックをダウンロード"))),
    prose(
      "p.note",
      "To publish this plan, put these keys under [analysis] in study.toml, in place of any that it has, and run the study.",
      "この計画を公開するには、study.toml の [analysis] に次の設定を書き（同じ名前の設定は置き換え）、再計算してください。",
    ),
    el("pre", { id: "lines" }, reply.lines),
  ];
}
