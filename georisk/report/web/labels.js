// What more than one section says about the study and its assets.

import { analysis, assetsById, run, study } from "./data.js";
import { count, plainNumber, threeDigits } from "./numbers.js";
import { el } from "./parts.js";
import { BLANK, t } from "./words.js";

export const assetHash = (id) => "#asset=" + encodeURIComponent(id);
export const kindName = (kind) => t(...study.kinds.find((row) => row.kind === kind).label);
export const levelText = (measure, level) => `${threeDigits(level)} ${study.measures[measure][1]}`;

// An asset that is no longer ranked, or is not listed, has no page to link to.
export function assetLink(id) {
  const asset = assetsById.get(id);
  if (!asset) return id ?? BLANK;
  return el("a.asset", { href: assetHash(id) }, asset.name ?? id, asset.name && el("small", id));
}

export const rankRange = ({ best_rank: best, worst_rank: worst }) =>
  best === worst ? count(best) : `${count(best)}–${count(worst)}`;

export function topChanceLabel() {
  const top = run.settings.robustness.top_n;
  return t(`Chance of top ${top}`, `上位${top}位内の確率`);
}

export const horizonLabel = () =>
  t(`Failure in ${analysis.horizon_years} years`, `${analysis.horizon_years}年破壊確率`);

export const groupLabel = () => t("Group", "路線・地区");

export function returnPeriodText() {
  const period = plainNumber(analysis.pml_return_period);
  return t(`once in ${period} years`, `再現期間${period}年`);
}

export function placeInFile({ file, row, column }) {
  const line = row != null && t(`row ${row}`, `${row}行目`);
  return [file, line, column].filter(Boolean).join(", ") || BLANK;
}
