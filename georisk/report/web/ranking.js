// The map and the table of all assets, which share one filter; and the totals by group.

import { choose, chosen } from "./address.js";
import { LIVE, rankedAssets, study } from "./data.js";
import { planEnds } from "./decisions.js";
import {
  assetLink, groupLabel, horizonLabel, kindName, rankRange,
} from "./labels.js";
import { AssetMap } from "./map.js";
import {
  aboutPercent, aboutYen, assetCount, count, yen, yenRange,
} from "./numbers.js";
import { checkbox, el, fill, section } from "./parts.js";
import { source } from "./source.js";
import {
  assetColumn, countColumn, cutShortNote, deathsColumn, lossColumn, lossRangeColumn, minor,
  numberColumn, pmlColumn, rankColumn, table, textColumn,
} from "./tables.js";
import { t, term } from "./words.js";

let assetMap;

export const refreshMap = () => assetMap?.refresh();

const rankRangeColumn = () =>
  numberColumn(t("Range of rank", "順位の幅"), "worst_rank", (_, row) => rankRange(row));

export function rankingSection() {
  const columns = [
    rankColumn(),
    assetColumn(),
    minor(textColumn(t("Kind", "種別"), "kind", kindName)),
    minor(textColumn(groupLabel(), "group")),
    study.screened > 0 && minor(textColumn(t("Evidence", "根拠"), "evidence", term)),
    lossColumn(),
    minor(lossRangeColumn()),
    minor(rankRangeColumn()),
    study.with_people > 0 && minor(deathsColumn()),
    minor(numberColumn(horizonLabel(), "horizon_failure_probability", aboutPercent)),
    minor(pmlColumn()),
    minor(textColumn(t("Matters most", "最大の不確かさ"), "main_doubt", term)),
    study.plan.options > 0 && minor(textColumn(t("Planned", "計画の対策"), "option")),
  ].filter(Boolean);
  const hasMap = study.placed > 0;
  if (hasMap) assetMap ??= new AssetMap();
  const map = hasMap && assetMap.render();
  const [tally, tableHolder] = [el("p.tally", { role: "status" }), el("div")];
  // In the address, a sort is its key, after a minus if it falls.
  const state = { key: chosen.sort.replace(/^-/, ""), descending: chosen.sort.startsWith("-") };
  const onsort = () => choose({ sort: (state.descending ? "-" : "") + state.key }, "ranking");
  let updates = 0;

  function update() {
    const thisUpdate = ++updates;
    const showTally = ({ count: assets, loss_yen: lossYen, unplaced }) =>
      thisUpdate === updates &&
      fill(
        tally,
        assetCount(assets) + t(`, ${aboutYen(lossYen)} a year`, `、年間 ${aboutYen(lossYen)}`),
        hasMap &&
          unplaced > 0 &&
          t(`; ${count(unplaced)} with no position`, `（うち${assetCount(unplaced)}は座標なし）`),
      );
    const { text, kind, group, planned } = chosen;
    const { rows, points } = source.select({ text, kind, group, planned: planned !== "" }, showTally);
    fill(tableHolder, table(columns, rows, { pageRows: 25, state, onsort }));
    if (hasMap) assetMap.show(points, thisUpdate === 1);
  }

  const setFilter = (key) => (event) => {
    const { checked, value } = event.target;
    choose({ [key]: key === "planned" ? (checked ? "1" : "") : value }, "ranking");
    state.page = 0;
    update();
  };
  const dropdown = (key, allLabel, values, nameOf = (value) => value) =>
    values.length > 1 &&
    el(
      "select",
      { id: "filter-" + key, "aria-label": allLabel, onchange: setFilter(key) },
      el("option", { value: "" }, allLabel),
      values.map((value) =>
        el("option", { value, selected: chosen[key] === value ? "" : null }, nameOf(value)),
      ),
    );
  const prompt = t("Search by name or ID", "名称・ID で検索");
  const search = { type: "search", id: "search", value: chosen.text, oninput: setFilter("text") };
  const groups = study.groups.rows.map((row) => row.group).filter((name) => name != null);
  const kinds = study.kinds.map(({ kind }) => kind);
  update();
  return section(
    "ranking",
    hasMap ? t("Map and ranking", "位置図と順位表") : t("Ranking", "順位表"),
    el(
      "div.filters",
      el("input", search, { placeholder: prompt, "aria-label": prompt }),
      dropdown("kind", t("All kinds", "すべての種別"), kinds, kindName),
      dropdown("group", t("All groups", "すべての路線・地区"), groups),
      study.plan.options > 0 &&
        checkbox("planned", t("In the plan", "計画対象のみ"), chosen.planned, setFilter("planned")),
      tally,
    ),
    map,
    tableHolder,
    !LIVE && cutShortNote(rankedAssets.length, study.assets, "ranking.parquet"),
  );
}

export function groupsSection() {
  const { groups, plan } = study;
  if (groups.rows.every((row) => row.group == null)) return null;
  const columns = [
    textColumn(groupLabel(), "group", (name) => name ?? t("(none)", "（指定なし）")),
    countColumn(),
    lossColumn(),
    minor(lossRangeColumn()),
    minor(rankRangeColumn()),
    study.with_people > 0 && minor(deathsColumn()),
    numberColumn(t("Share", "構成比"), "share", aboutPercent),
    minor(textColumn(t("Largest loss", "損失が最大の施設"), "top_asset_id", assetLink)),
  ].filter(Boolean);
  if (plan.options) {
    columns.push(
      minor(numberColumn(t("Plan's cost", "対策費"), "plan_cost_yen", yen)),
      minor(numberColumn(t("Loss after it", "対策後の損失"), "annual_loss_after_plan_yen", aboutYen)),
      minor(
        numberColumn(t("Benefit, 90% range", "便益の90%区間"), "plan_benefit_high_yen", (_, row) =>
          yenRange(row.plan_cost_yen ? planEnds(row) : []),
        ),
      ),
    );
  }
  return section(
    "groups",
    t("Routes and districts", "路線・地区別"),
    table(columns, groups.rows),
    cutShortNote(groups.rows.length, groups.count, "groups.parquet"),
  );
}
