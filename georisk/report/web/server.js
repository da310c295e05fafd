// Asking the dashboard's server. A mailed report has none, and never calls these.

import { drawCharts } from "./charts.js";
import { assetsById, readRows, run } from "./data.js";
import { el, fill, prose } from "./parts.js";
import { t } from "./words.js";

export const urlOf = (path, query = {}) =>
  `api/${path}?${new URLSearchParams({ run: run.run_id, ...query })}`;

export async function ask(path, query) {
  const known = assetsById; // of the run that is asked about
  const response = await fetch(urlOf(path, query)).catch(() => {
    throw new Error(t("The dashboard's server does not answer.", "ダッシュボードのサーバーが応答しません。"));
  });
  const reply = await response.json().catch(() => ({}));
  if (reply.problem) throw new Error(t(...reply.problem));
  if (!response.ok) {
    throw new Error(t(`The server refused (${response.status}).`, `サーバーが応答を拒否しました（${response.status}）。`));
  }
  if (reply.assets) {
    reply.assets = await readRows(reply.assets);
    for (const asset of reply.assets) known.set(asset.asset_id, asset);
  }
  return reply;
}

export const failure = (error) => el("p.alert", { role: "alert" }, error.message);
export const working = () => prose("p.note", "Working…", "計算中…");

// Of several promises given in turn, only the last is used.
export function onlyNewest(failed) {
  let newest = 0;
  return async (promise, use) => {
    const turn = ++newest;
    try {
      const value = await promise;
      if (turn === newest) await use(value);
    } catch (error) {
      if (turn === newest) failed(error);
    }
  };
}

// A part that is asked for once it comes near the screen, or is to be printed.
export function whenNear(content) {
  const node = el("div.later", working());
  let loaded;
  node.load = () => {
    watcher.disconnect();
    loaded ??= content()
      .catch(failure)
      .then((children) => fill(node, children))
      .then(() => drawCharts(node));
    return loaded;
  };
  const near = (entries) => entries.some((entry) => entry.isIntersecting) && node.load();
  const watcher = new IntersectionObserver(near, { rootMargin: "600px" });
  watcher.observe(node);
  return node;
}
