// Where assets come from: this page, if it is a file, or else the server that holds them all.

import {
  assetsById, LIVE, rankedAssets, readBlock, readRows, run, study, totalLossYen,
} from "./data.js";
import { ask } from "./server.js";

// Full-width and half-width letters, and either case, find each other.
const searchable = (text) => text.normalize("NFKC").toLowerCase();

function matching({ text, kind, group, planned }) {
  const words = searchable(text).split(/\s+/).filter(Boolean);
  const matches = (asset) => {
    asset.words ??= searchable([asset.asset_id, asset.name, asset.group].join(" "));
    return words.every((word) => asset.words.includes(word));
  };
  return rankedAssets.filter(
    (asset) =>
      (!kind || asset.kind === kind) &&
      (!group || asset.group === group) &&
      (!planned || asset.option != null) &&
      (!words.length || matches(asset)),
  );
}

function boundsOf(assets) {
  let [west, south, east, north] = [180, 90, -180, -90];
  for (const { lon, lat } of assets) {
    [west, east] = [Math.min(west, lon), Math.max(east, lon)];
    [south, north] = [Math.min(south, lat), Math.max(north, lat)];
  }
  return assets.length ? [west, south, east, north] : null;
}

// `rows` is for a table, and tells `tally` what they add up to. `points` is for the map.
const inPage = {
  select(filter, tally) {
    const assets = matching(filter);
    const points = assets.filter((asset) => asset.lat != null);
    const unplaced = assets.length - points.length;
    tally({ count: assets.length, loss_yen: totalLossYen(assets), unplaced });
    return { rows: assets, points: async () => ({ points, bounds: boundsOf(points) }) };
  },

  // `detail` is null for an asset whose plots are not in this file.
  async asset(id) {
    const asset = assetsById.get(id);
    if (!asset) return null;
    const index = rankedAssets.indexOf(asset);
    const pageNumber = study.detailed.indexOf(id);
    const ofAsset = (rows) => rows.filter((row) => row.asset_id === id);
    return {
      asset,
      previous: rankedAssets[index - 1],
      next: rankedAssets[index + 1],
      detail: pageNumber < 0 ? null : await readBlock(`asset-${pageNumber}`),
      problems: ofAsset(run.problems.rows),
      current: ofAsset(run.current.rows),
      quake: [],
    };
  },
};

const served = {
  select(filter, tally) {
    return {
      async rows({ key = "rank", descending = false }, first) {
        const reply = await ask("rows", { ...filter, key, descending, first });
        tally(reply);
        return { count: reply.count, rows: reply.assets };
      },
      async points(colour, box) {
        const reply = await ask("points", { ...filter, colour, box: JSON.stringify(box) });
        return { ...reply, points: await readRows(reply.points) };
      },
    };
  },

  async asset(id) {
    const reply = await ask("asset", { asset: id });
    const index = reply.assets.findIndex((asset) => asset.asset_id === id);
    const [previous, asset, next] = [-1, 0, 1].map((step) => reply.assets[index + step]);
    return { ...reply, asset, previous, next };
  },
};

export const source = LIVE ? served : inPage;
