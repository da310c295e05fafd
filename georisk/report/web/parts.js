// What the sections are built from. Text only ever enters the page as text nodes.

// Filled in by main.js: `study`, `run`, `assets` in order of rank, and `byId`.
const data = {};
const analysis = () => data.run.settings.analysis;
const byId = (id) => document.getElementById(id);

// el("p.note", {title: "..."}, "text", child, [more]); what is false or null is left out.
function el(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  for (const item of content.flat(Infinity)) {
    if (item == null || item === false) continue;
    if (item.constructor !== Object) node.append(item);
    else {
      for (const [key, value] of Object.entries(item)) {
        if (key.startsWith("on")) node[key] = value;
        else if (value != null) node.setAttribute(key, value);
      }
    }
  }
  return node;
}

const fill = (node, ...content) => node.replaceChildren(...el("div", content).childNodes);
const note = (...content) => el("p.note", content);
const prose = (selector, en, ja) => el(selector, t(en, ja));
const listOf = (selector, items) =>
  el(
    selector,
    items.map((item) => el("li", item)),
  );
const button = (label, onclick, attributes = {}) =>
  el("button", { type: "button", onclick }, attributes, label);
const checkbox = (id, label, checked, onchange) =>
  el("label", el("input", { type: "checkbox", id, checked: checked ? "" : null, onchange }), label);
const section = (id, title, ...content) => el("section", { id }, el("h2", title), content);
const folded = (title, ...content) => el("details", el("summary", title), content);

const card = (label, value, remark) =>
  el("div.card", el("p.label", label), el("p.value", value), note(remark));

const fact = ([name, value]) => el("div", el("dt", name), el("dd", value));
const facts = (pairs) => el("dl", pairs.filter(Boolean).map(fact));

const totalLossYen = (rows) => rows.reduce((sum, row) => sum + row.annual_loss_yen, 0);
const assetHash = (id) => "#asset=" + encodeURIComponent(id);
const kindName = (kind) => t(...data.study.kinds.find((row) => row.kind === kind).label);
const levelText = (measure, level) => `${threeDigits(level)} ${data.study.measures[measure][1]}`;

// An asset that is no longer ranked, or is not listed, has no page to link to.
function assetLink(id) {
  const asset = data.byId.get(id);
  if (!asset) return id ?? BLANK;
  return el("a.asset", { href: assetHash(id) }, asset.name ?? id, asset.name && el("small", id));
}

const textColumn = (label, key, show = (value) => value ?? BLANK) => ({ label, key, show });
const numberColumn = (label, key, show) => ({ label, key, show, numeric: true });
const assetColumn = () => textColumn(t("Asset", "施設"), "asset_id", assetLink);
const rankColumn = () => numberColumn(t("Rank", "順位"), "rank", count);
const lossColumn = () => numberColumn(t("Annual loss", "年間期待損失"), "annual_loss_yen", yen);
const countColumn = () => numberColumn(t("Assets", "施設数"), "assets", count);
// Dropped on a narrow screen.
const minor = (column) => ({ ...column, minor: true });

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
function table(columns, rows, { pageRows = 15, state = {}, marked = () => false } = {}) {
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
const cutShortNote = (heldRows, total, file) =>
  heldRows < total &&
  prose(
    "p.note",
    `This page holds ${count(heldRows)} of ${count(total)} lines. All are in ${file}.`,
    `全${count(total)}件のうち${count(heldRows)}件を収録しています。全件は ${file} にあります。`,
  );

async function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

const blockText = (name) => byId("data-" + name).textContent;
const readBlock = async (name) => (await unpack(blockText(name))).json();

let plotlyLoaded;
function loadPlotly() {
  plotlyLoaded ??= unpack(blockText("plotly"))
    .then((response) => response.text())
    .then((source) => document.head.append(el("script", source)));
  return plotlyLoaded;
}

// Each figure comes in both languages. `drawCharts` draws them once they are on the page.
const charts = (figures) =>
  figures.map((byLanguage) => {
    const figure = byLanguage[language()];
    const plot = Object.assign(el("div.plot"), { figure });
    return el(figure.wide ? "figure.wide" : "figure", el("figcaption", figure.title), plot);
  });

async function drawCharts(root) {
  const plots = [...root.querySelectorAll(".plot")];
  if (plots.length) await loadPlotly();
  for (const plot of plots) {
    if (!plot.offsetParent) continue;
    if (plot.data) {
      Plotly.Plots.resize(plot); // the window may have changed while it was hidden
      continue;
    }
    const { data: traces, layout } = structuredClone(plot.figure);
    layout.font.family = getComputedStyle(plot).fontFamily;
    // On a touch screen, a drag must scroll the page.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    await Plotly.newPlot(plot, traces, layout, PLOT_CONFIG);
    // A view box lets the drawing shrink to fit the paper.
    const makeScalable = () => {
      for (const svg of plot.querySelectorAll("svg.main-svg")) {
        const [width, height] = ["width", "height"].map((name) => svg.getAttribute(name));
        svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
        plot.style.setProperty("--shape", `${width} / ${height}`);
      }
    };
    plot.on("plotly_afterplot", makeScalable);
    makeScalable();
    await new Promise((resume) => setTimeout(resume));
  }
}

// Plotly keeps a listener on the window for each plot until it is purged.
function clearCharts(root) {
  for (const plot of root.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
}
