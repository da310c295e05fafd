// Tables, and the columns that several of them have.

import { assetLink } from "./labels.js";
import { count, decimals, years, yen } from "./numbers.js";
import { button, el, fill, prose } from "./parts.js";
import { BLANK, t } from "./words.js";

export const textColumn = (label, key, show = (value) => value ?? BLANK) => ({ label, key, show });
export const numberColumn = (label, key, show) => ({ label, key, show, numeric: true });
export const assetColumn = () => textColumn(t("Asset", "施設"), "asset_id", assetLink);
export const rankColumn = () => numberColumn(t("Rank", "順位"), "rank", count);
export const lossColumn = () =>
  numberColumn(t("Annual loss", "年間期待損失"), "annual_loss_yen", yen);
export const countColumn = () => numberColumn(t("Assets", "施設数"), "assets", count);
// Dropped on a narrow screen.
export const minor = (column) => ({ ...column, minor: true });

export const optionColumns = () => [
  textColumn(t("Option", "対策"), "option"),
  numberColumn(t("Cost", "対策費"), "cost_yen", yen),
  minor(numberColumn(t("Loss avoided a year", "年間の低減額"), "annual_loss_avoided_yen", yen)),
  numberColumn(t("Net benefit", "純便益"), "net_benefit_yen", yen),
  minor(numberColumn("B/C", "benefit_cost_ratio", decimals(2))),
  minor(numberColumn(t("Payback", "回収年数"), "payback_years", years)),
];

const collator = new Intl.Collator("ja", { numeric: true });

// Blanks go last either way, and ties keep their order.
function sortedRows(rows, { key, numeric }, descending) {
  const sign = descending ? -1 : 1;
  const compare = numeric ? (a, b) => a - b : collator.compare;
  const filled = rows.filter((row) => row[key] != null);
  filled.sort((a, b) => sign * compare(a[key], b[key]));
  return filled.concat(rows.filter((row) => row[key] == null));
}

const PRINTED_ROWS = 200;

// A table that sorts by any column, a page at a time. `state` lets it outlive a redraw.
export function table(columns, rows, { pageRows = 15, state = {}, marked = () => false } = {}) {
  const node = el("div.table");
  const cellAttributes = ({ key, numeric, minor }) => ({
    class: (numeric ? "number" : "text") + (minor ? " minor" : ""),
    "data-key": key,
  });
  let ordered;

  function sort() {
    const column = columns.find(({ key }) => key === state.key);
    ordered = column ? sortedRows(rows, column, state.descending) : rows;
  }

  function heading(column, position, printing) {
    // Chromium repeats a heading on each sheet of paper, but not a button in it.
    if (printing) return el("th", cellAttributes(column), column.label);
    const sortBy = () => {
      const largestFirst = Boolean(column.numeric) && !column.key.endsWith("rank");
      state.descending = state.key === column.key ? !state.descending : largestFirst;
      Object.assign(state, { key: column.key, page: 0 });
      sort();
      draw();
      node.querySelectorAll("th button")[position].focus();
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
        draw();
        node.querySelector(`.pager [data-step="${step}"]`).focus();
      };
      return button(label, turn, { disabled: possible ? null : "", "data-step": step });
    };
    const [range, total] = [`${count(first + 1)}–${count(last)}`, count(rows.length)];
    return el(
      "p.pager",
      prose("span", `${range} of ${total}`, `全${total}件中 ${range}件`),
      turnButton(-1, t("Previous", "前へ"), first > 0),
      turnButton(1, t("Next", "次へ"), last < rows.length),
    );
  }

  function draw(printing = false) {
    const first = printing ? 0 : (state.page ?? 0) * pageRows;
    const shown = ordered.slice(first, first + (printing ? PRINTED_ROWS : pageRows));
    const headings = columns.map((column, position) => heading(column, position, printing));
    const head = el("thead", el("tr", headings));
    fill(
      node,
      el("div.scroll", el("table", head, el("tbody", shown.map(bodyRow)))),
      shown.length < rows.length && pager(first, first + shown.length),
    );
  }

  node.draw = draw;
  sort();
  draw();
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
