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
// For every modelled amount, as in rounding.py. With one rule, a figure looks the same wherever it
// stands, and a part never passes its whole.
export const aboutYen = orBlank((value) => yenTo(value, 2));

// The unit of the last of so many digits of an amount.
export const stepOf = (value, digits) =>
  10 ** Math.max(Math.floor(Math.log10(Math.max(Math.abs(value), 1))) + 1 - digits, 0);
// The unit in which `yen` writes an amount, which in Japanese may be that of a fourth digit.
export const yenStep = (value) =>
  stepOf(value, language() === "ja" && Math.floor(Math.log10(value)) % 4 === 3 ? 4 : 3);
const toStep = (value, step) => Math.round(value / step) * step;
// For an amount that is rounded already.
export const exactYen = orBlank((value) => yenTo(value, 12));

// A benefit and a cost that are rounded to the same unit, and their difference, as in rounding.py.
export function balance(benefitYen, costYen) {
  const [smaller, larger] = [benefitYen, costYen].map(Math.abs).sort((a, b) => a - b);
  const step = Math.min(Math.max(stepOf(smaller, 2), stepOf(larger, 3)), stepOf(smaller || larger, 1));
  const [benefit, cost] = [toStep(benefitYen, step), toStep(costYen, step)];
  return { benefit, cost, net: benefit - cost, step };
}

// Parts in whole steps that add up to their rounded total. The largest remainders go up.
export function apportioned(parts, step, total = parts.reduce((sum, part) => sum + part, 0)) {
  const steps = parts.map((part) => Math.floor(part / step));
  const missing = Math.round(total / step) - steps.reduce((sum, whole) => sum + whole, 0);
  const remainder = (place) => parts[place] / step - steps[place];
  const order = [...parts.keys()].sort((a, b) => remainder(b) - remainder(a));
  for (const place of order.slice(0, Math.max(missing, 0))) steps[place] += 1;
  return steps.map((whole) => whole * step);
}

// One of those parts, which is not written as nothing unless it is.
export const partYen = (rounded, part, step) =>
  rounded === 0 && part > 0 ? `<${exactYen(step)}` : exactYen(rounded);

export const yenRange = (ends) =>
  ends[0] == null ? BLANK : ends.map((end) => aboutYen(end)).join(t(" to ", "～"));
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
export const yearSpan = ({ year, last_year: last }) =>
  last > year ? `${year}${t("–", "～")}${last}` : count(year);
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const assetCount = (number) => t(counted(number, "asset"), `${count(number)}施設`);

export const dateAndTime = orBlank((iso) => {
  const style = { dateStyle: "long", timeStyle: "short", timeZone: "Asia/Tokyo" };
  return new Date(iso).toLocaleString(t("en-GB", "ja-JP"), style) + t(" JST", "（日本時間）");
});
