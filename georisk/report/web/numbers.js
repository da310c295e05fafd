// Numbers and dates as people write them, in the present language.

import { BLANK, language, orBlank, t } from "./words.js";

export const count = orBlank((value) => Math.round(value).toLocaleString("en-US"));
export const decimals = (places) => orBlank((value) => value.toFixed(places));
export const plainNumber = orBlank((value) =>
  value.toLocaleString("en-US", { maximumSignificantDigits: 10 }),
);

// Three digits, or the whole number once it has more.
export const threeDigits = orBlank((value) =>
  Math.abs(value) >= 100 || value === 0
    ? count(value)
    : value.toLocaleString("en-US", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 }),
);

const YEN_UNITS = {
  en: { step: 1e3, names: ["", "K", "M", "B", "T"] },
  ja: { step: 1e4, names: ["円", "万円", "億円", "兆円"] },
};

const withDigits = (value, digits) =>
  value.toLocaleString("en-US", { maximumSignificantDigits: digits });

function inUnits(value, written) {
  const { step, names } = YEN_UNITS[language()];
  let amount = Math.abs(value);
  let unit = 0;
  // Rounded first, so that 9,999.7万円 becomes 1.00億円.
  for (; Math.round(amount) >= step && unit < names.length - 1; unit++) amount /= step;
  const digits = unit ? written(amount) : count(amount);
  return (value <= -0.5 ? "−" : "") + t("¥", "") + digits + names[unit];
}

const yenTo = (value, digits) =>
  inUnits(Number(value.toPrecision(digits)), (amount) => withDigits(amount, digits));

export const yen = orBlank((value) => inUnits(value, threeDigits));
// For sums that are round by choice, such as a budget.
export const roundYen = orBlank((value) => yenTo(value, 4));
// For a modelled amount that has no range of its own.
export const aboutYen = orBlank((value) => yenTo(value, 2));

// With no more digits than the range supports, as in rounding.py.
export function roughYen(value, [low, high]) {
  if (value == null || low == null || high <= 1.1 * low) return yen(value);
  const startsWithOne = Math.abs(value).toExponential().startsWith("1");
  return yenTo(value, high >= 10 * low && !startsWithOne ? 1 : 2);
}

export const yenRange = (ends) =>
  ends[0] == null ? BLANK : ends.map((end) => roughYen(end, ends)).join(t(" to ", "～"));
export const lossEnds = (row) => [row.annual_loss_low_yen, row.annual_loss_high_yen];
export const benefitEnds = (row) => [row.benefit_low_yen, row.benefit_high_yen];
export const twoDigits = orBlank((value) => withDigits(value, 2));
export const signedYen = orBlank((value) => (value >= 0.5 ? "+" : "") + yen(value));

export const percent = orBlank((ratio) => {
  const value = 100 * ratio;
  if (value > 0 && value < 0.001) return "<0.001%";
  if (value > 99.9 && value < 100 - 1e-4) return ">99.9%";
  const digits = value < 1 ? 2 : 3;
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits }) + "%";
});

export const aboutPercent = orBlank((ratio) =>
  percent(ratio > 0.99 ? ratio : Number(ratio.toPrecision(2))),
);
// One from a few thousand points is never certain.
export const chance = orBlank((ratio) =>
  ratio < 0.01 ? "<1%" : ratio > 0.99 ? ">99%" : `${Math.round(100 * ratio)}%`,
);

export const share = (part, whole) => (whole > 0 ? percent(part / whole) : BLANK);
export const years = orBlank((value) => twoDigits(value) + t(" yr", "年"));
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const assetCount = (number) => t(counted(number, "asset"), `${count(number)}施設`);

export const dateAndTime = orBlank((iso) => {
  const style = { dateStyle: "long", timeStyle: "short", timeZone: "Asia/Tokyo" };
  return new Date(iso).toLocaleString(t("en-GB", "ja-JP"), style) + t(" JST", "（日本時間）");
});
