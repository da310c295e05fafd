// Tables, and the columns that several of them have.

import { assetLink } from "./labels.js";
import {
  aboutYen, balance, benefitEnds, chance, count, exactYen, lossEnds, plainNumber, twoDigits,
  yearSpan, years, yen, yenRange,
} from "./numbers.js";
import { button, el, fill, prose } from "./parts.js";
import { failure, onlyNewest } from "./server.js";
import { BLANK, t } from "./words.js";

export const textColumn = (label, key, show = (value) => value ?? BLANK) => ({ label, key, show });
export const numberColumn = (label, key, show) => ({ label, key, show, numeric: true });
export const assetColumn = () => textColumn(t("Asset", "施設"), "asset_id", assetLink);
export const rankColumn = () => numberColumn(t("Rank", "順位"), "rank", count);
export const lossColumn = () => numberColumn(t("Annual loss", "年間期待損失"), "annual_loss_yen", aboutYen);
export const rangeLabel = () => t("90% range", "90%区間");
export const lossRangeColumn = () =>
  numberColumn(rangeLabel(), "annual_loss_high_yen", (_, row) => yenRange(lossEnds(row)));
export const deathsColumn = () =>
  numberColumn(t("Deaths a year", "年間期待死者数"), "annual_deaths", twoDigits);
// A bare 0 would say that nothing is at risk.
export const hasNoPml = (asset) => asset.pml_yen < 0.5 && asset.annual_loss_yen >= 0.5;
export const pmlColumn = () =>
  numberColumn("PML", "pml_yen", (value, row) =>
    hasNoPml(row) ? prose("small", "loss is unlikely", "損失の確率10%未満") : aboutYen(value),
  );
export const countColumn = () => numberColumn(t("Assets", "施設数"), "assets", count);
// Dropped on a narrow screen.
export const minor = (column) => ({ ...column, minor: true });

// Rounded as a plan's is, so that a plan of one work agrees with its row.
const netOfWork = (net, { present_cost_yen: cost }) =>
  net == null ? BLANK : exactYen(balance(net + cost, cost).net);

export const optionColumns = () => [
  textColumn(t("Option", "対策"), "option", (option, { required, priority }) => [
    option,
    (priority ?? 1) !== 1 &&
      prose("span.tag", `priority ×${plainNumber(priority)}`, `優先度 ×${plainNumber(priority)}`),
    required === "yes" && prose("span.tag", "required", "必須"),
    required === "no" && prose("span.tag", "ruled out", "対象外"),
  ]),
  numberColumn(t("Cost, undiscounted", "対策費（割引前）"), "cost_yen", yen),
  minor(numberColumn(t("Loss avoided a year", "年間の低減額"), "annual_loss_avoided_yen", aboutYen)),
  minor(
    numberColumn(t("Benefit, 90% range", "便益の90%区間"), "benefit_high_yen", (_, row) =>
      yenRange(benefitEnds(row)),
    ),
  ),
  minor(numberColumn(t("Net benefit, discounted", "純便益（現在価値）"), "net_benefit_yen", netOfWork)),
  minor(numberColumn("B/C", "benefit_cost_ratio", twoDigits)),
  numberColumn(t("Chance it pays", "採算確率"), "probability_pays", chance),
];
export const paybackColumn = () => numberColumn(t("Payback", "回収年数"), "payback_years", years);
export const yearColumn = () => numberColumn(t("Year", "年次"), "year", (_, row) => yearSpan(row));

const collator = new Intl.Collator("ja", { numeric: true });

// Blanks go last either way, and ties keep their order.
function sortedRows(rows, { key, numeric }, descending) {
  const sign = descending ? -1 : 1;
  const compare = numeric ? (a, b) => a - b : collator.compare;
  const filled = rows.filter((row) => row[key] != null);
  filled.sort((a, b) => sign * compare(a[key], b[key]));
  return filled.concat(rows.filter((row) => row[key] == null));
}

const PRINTED_ROWS = 200; // which is also how many the server sends at a time

// A table that sorts by any column, a page at a time. `state` lets it outlive a redraw.
// `rows` are all its rows, or a function that fetches some of them, sorted, from a position.
export function table(columns, rows, options = {}) {
  const { pageRows = 15, state = {}, marked = () => false, onsort } = options;
  const node = el("div.table");
  const cellAttributes = ({ key, numeric, minor }) => ({
    class: (numeric ? "number" : "text") + (minor ? " minor" : ""),
    "data-key": key,
  });
  const newest = onlyNewest((error) => fill(node, failure(error)));
  let loaded = { first: 0, rows: [], count: 0 };

  function update(focusOn) {
    const column = columns.find(({ key }) => key === state.key);
    const wanted = (state.page ?? 0) * pageRows;
    const first = Array.isArray(rows) ? 0 : wanted - (wanted % PRINTED_ROWS);
    const name = [state.key, state.descending, first].join();
    const show = (part) => {
      loaded = { ...part, first, name };
      draw();
      if (focusOn) node.querySelector(focusOn)?.focus();
    };
    if (name === loaded.name) show(loaded);
    else if (!Array.isArray(rows)) newest(rows(column ? state : {}, first), show);
    else show({ rows: column ? sortedRows(rows, column, state.descending) : rows, count: rows.length });
  }

  function heading(column, position, printing) {
    // Chromium repeats a heading on each sheet of paper, but not a button in it.
    if (printing) return el("th", cellAttributes(column), column.label);
    const sortBy = () => {
      const largestFirst = Boolean(column.numeric) && !/rank$|^year$/.test(column.key);
      state.descending = state.key === column.key ? !state.descending : largestFirst;
      Object.assign(state, { key: column.key, page: 0 });
      onsort?.();
      update(`th:nth-child(${position + 1}) button`);
    };
    const order = state.key === column.key ? (state.descending ? "descending" : "ascending") : null;
    const attributes = { ...cellAttributes(column), scope: "col", "aria-sort": order };
    return el("th", attributes, button(column.label, sortBy));
  }

  function bodyRow(row) {
    const cell = (column) => el("td", cellAttributes(column), column.show(row[column.key], row));
    return el(marked(row) ? "tr.marked" : "tr", columns.map(cell));
  }

  function pager(first, last) {
    const turnButton = (step, label, possible) => {
      const turn = () => {
        state.page = (state.page ?? 0) + step;
        update(`.pager [data-step="${step}"]`);
      };
      return button(label, turn, { disabled: possible ? null : "", "data-step": step });
    };
    const [range, total] = [`${count(first + 1)}–${count(last)}`, count(loaded.count)];
    return el(
      "p.pager",
      prose("span", `${range} of ${total}`, `全${total}件中 ${range}件`),
      turnButton(-1, t("Previous", "前へ"), first > 0),
      turnButton(1, t("Next", "次へ"), last < loaded.count),
    );
  }

  function draw(printing = false) {
    const first = printing ? loaded.first : (state.page ?? 0) * pageRows;
    const shown = loaded.rows.slice(first - loaded.first).slice(0, printing ? PRINTED_ROWS : pageRows);
    const headings = columns.map((column, position) => heading(column, position, printing));
    const head = el("thead", el("tr", headings));
    fill(
      node,
      el("div.scroll", el("table", head, el("tbody", shown.map(bodyRow)))),
      shown.length < loaded.count && pager(first, first + shown.length),
    );
  }

  node.draw = draw;
  update();
  return node;
}

// For the tables of which the page holds only the first lines.
export const cutShortNote = (heldRows, total, file) =>
  heldRows < total &&
  prose(
    "p.note",
    `This page holds ${count(heldRows)} of ${count(total)} lines. All are in ${file}.`,
    `全${count(total)}件のうち${count(heldRows)}件を収録しています。全件は ${file} にあります。`,
  );
