// Plotly's figures. The library is unpacked when the first one is drawn.

import { blockText, PLOT_CONFIG, unpack } from "./data.js";
import { el } from "./parts.js";
import { language } from "./words.js";

let plotlyLoaded;
function loadPlotly() {
  plotlyLoaded ??= unpack(blockText("plotly"))
    .then((response) => response.text())
    .then((source) => document.head.append(el("script", source)));
  return plotlyLoaded;
}

// Each figure comes in both languages. `drawCharts` draws them once they are on the page.
export const charts = (figures) =>
  figures.map((byLanguage) => {
    const figure = byLanguage[language()];
    const plot = Object.assign(el("div.plot"), { figure });
    return el(figure.wide ? "figure.wide" : "figure", el("figcaption", figure.title), plot);
  });

export async function drawCharts(root) {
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
export function clearCharts(root) {
  for (const plot of root.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
}
