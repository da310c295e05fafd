// What the map can be coloured by. Each gives an asset a strength, and shades from the strongest.

import { LIVE, rankedAssets, study } from "./data.js";
import { roundYen } from "./numbers.js";
import { t } from "./words.js";

const SHADES = ["#9c2a1c", "#e0762f", "#f0c05a", "#9db4c6"];
const NO_SHADE = "#d5dbe1";

// `floors` fall, and `name` writes one.
function byFloors(floors, name) {
  const last = name(floors.at(-1));
  const labels = floors.map((floor) => t(`${name(floor)} or more`, `${name(floor)}以上`));
  return { floors, labels: [...labels, t(`under ${last}`, `${last}未満`)] };
}

function byYen(largest) {
  const top = Math.max(10 ** Math.floor(Math.log10(largest / 2)), 100);
  return byFloors([top, top / 10, top / 100], roundYen);
}

function byYear() {
  const years = [1, 2, 3].slice(0, study.programme.length || 1);
  const labels = years.map((year) => t(`year ${year}`, `${year}年目`));
  if (study.programme.length > 3) labels.push(t("later", "4年目以降"));
  return { floors: years.map((year) => -year), labels };
}

export function colourings() {
  const byName = {
    loss: {
      label: t("Annual loss", "年間期待損失"),
      strength: (asset) => asset.annual_loss_yen,
      ...byYen(rankedAssets[0].annual_loss_yen),
    },
    range: study.totals.annual_loss_low_yen != null && {
      label: t("Width of range (top over bottom)", "区間の幅（上限÷下限）"),
      strength: (asset) => (asset.annual_loss_high_yen ? asset.annual_loss_high_yen / asset.annual_loss_low_yen : null),
      none: t("no loss", "損失なし"),
      ...byFloors([100, 30, 10], (times) => t(`${times} times`, `${times}倍`)),
    },
    year: study.plan.options > 0 && {
      label: t("Year in the plan", "計画の年次"),
      strength: (asset) => (asset.option == null ? null : -(asset.year ?? 1)),
      none: t("not in the plan", "計画の対象外"),
      ...byYear(),
    },
    survey: study.largest_survey_yen > 0 && {
      label: t("Worth of a survey", "調査の価値"),
      strength: (asset) => asset.survey_value_yen,
      none: t("no option", "対策案なし"),
      ...byYen(study.largest_survey_yen),
    },
    danger: LIVE && {
      label: t("Present danger (chance of damage)", "現在の危険度（被害確率）"),
      strength: (asset) => asset.danger,
      none: t("no estimate", "推定なし"),
      ...byFloors([0.5, 0.1, 0.01], (chance) => `${100 * chance}%`),
    },
  };
  return new Map(Object.entries(byName).filter(([, colouring]) => colouring));
}

export function shadeOf({ strength, floors }, asset) {
  const value = strength(asset);
  if (value == null) return NO_SHADE;
  return SHADES[floors.findIndex((floor) => value >= floor)] ?? SHADES[floors.length];
}

export const legendOf = ({ labels, none }) =>
  [...labels.map((label, index) => [SHADES[index], label]), none && [NO_SHADE, none]].filter(Boolean);
