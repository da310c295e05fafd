// The total and one asset over the runs, and what moved between any two.

import { choose } from "./address.js";
import { whatMoved } from "./answer.js";
import { charts } from "./charts.js";
import { run } from "./data.js";
import { planChanges } from "./decisions.js";
import { count, dateAndTime, yen } from "./numbers.js";
import { button, el, fill, listOf, note, prose, section } from "./parts.js";
import { ask, failure, onlyNewest, whenNear, working } from "./server.js";
import {
  countColumn, lossColumn, lossRangeColumn, minor, numberColumn, rankColumn, table, textColumn,
} from "./tables.js";
import { t } from "./words.js";

// The page follows the choice of a run, as it follows the newest.
export function showRun(runId) {
  choose({ run: runId });
  dispatchEvent(new Event("runchosen"));
}

function overRuns({ rows, count: total, chart }, columns) {
  const marked = (row) => row.run === run.run_id;
  const opener = (id, row) =>
    marked(row) ? prose("span.tag", "on show", "表示中") : button(t("Open", "開く"), () => showRun(id));
  const allColumns = [
    textColumn(t("Run", "計算の日時"), "time", dateAndTime),
    ...columns,
    minor(lossRangeColumn()),
    textColumn("", "run", opener),
  ];
  return [
    charts(chart),
    table(allColumns, rows, { pageRows: 5, marked }),
    rows.length < total &&
      prose(
        "p.note",
        `Of ${count(total)} runs, these are the newest and an even choice of the rest.`,
        `全${count(total)}回のうち、最近の計算と、それ以前から等間隔に選んだ計算を示しています。`,
      ),
  ];
}

export const assetHistory = (id) =>
  whenNear(async () => overRuns(await ask("history", { asset: id }), [rankColumn(), lossColumn()]));

export function historySection() {
  const content = async () => {
    const history = await ask("history");
    const columns = [minor(countColumn()), minor(numberColumn(t("Plan's cost", "対策費"), "plan_cost_yen", yen)), lossColumn()];
    return [overRuns(history, columns), history.rows.length > 1 && comparison(history.rows)];
  };
  return section("history", t("History", "履歴"), whenNear(content));
}

function comparison(runs) {
  const result = el("div", { id: "compared", "aria-live": "polite" });
  const newest = onlyNewest((error) => fill(result, failure(error)));
  const picker = (name, label, first) => {
    const choice = (row, index) =>
      el("option", { value: row.run, selected: index === first ? "" : null }, `${dateAndTime(row.time)} (${row.run.slice(-4)})`);
    return el("label", label, el("select", { id: name, name }, runs.map(choice)));
  };
  const onsubmit = (event) => {
    event.preventDefault();
    fill(result, working());
    const query = Object.fromEntries(new FormData(event.target));
    newest(ask("between", query), (reply) => fill(result, differences(reply)));
  };
  return [
    prose("h3", "What moved between two runs", "2回の計算の比較"),
    el(
      "form.fields",
      { onsubmit },
      picker("before", t("From", "比較元"), runs.length - 1),
      picker("after", t("To", "比較先"), 0),
      el("button.primary", { id: "compare" }, t("Compare", "比較する")),
    ),
    result,
  ];
}

function differences(reply) {
  const { files, changed_settings: settings, plan_changes: ofPlan } = reply;
  const unnamed = files.count - files.rows.length;
  const more = unnamed > 0 ? t(` and ${count(unnamed)} more`, ` ほか${count(unnamed)}件`) : "";
  return [
    whatMoved(reply),
    ofPlan.count > 0 && planChanges(ofPlan),
    files.count > 0 && note(t("Files that differ: ", "異なるファイル："), files.rows.join(", "), more),
    settings.length > 0 && listOf("ul.credits", settings),
  ];
}
