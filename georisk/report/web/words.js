// Language, and numbers as people write them. A blank value is null, and is shown as a dash.

const language = () => document.documentElement.lang;
const t = (en, ja) => (language() === "ja" ? ja : en);
const BLANK = "–";
const orBlank = (format) => (value) => (value == null ? BLANK : format(value));

const count = orBlank((value) => Math.round(value).toLocaleString("en-US"));
const decimals = (places) => orBlank((value) => value.toFixed(places));
const plainNumber = orBlank((value) =>
  value.toLocaleString("en-US", { maximumSignificantDigits: 10 }),
);

// Three digits, or the whole number once it has more.
const threeDigits = orBlank((value) =>
  Math.abs(value) >= 100 || value === 0
    ? count(value)
    : value.toLocaleString("en-US", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 }),
);

const YEN_UNITS = {
  en: { step: 1e3, names: ["", "K", "M", "B", "T"] },
  ja: { step: 1e4, names: ["円", "万円", "億円", "兆円"] },
};

const yen = orBlank((value) => {
  const { step, names } = YEN_UNITS[language()];
  let amount = Math.abs(value);
  let unit = 0;
  // Rounded first, so that 9,999.7万円 becomes 1.00億円.
  for (; Math.round(amount) >= step && unit < names.length - 1; unit++) amount /= step;
  const digits = unit ? threeDigits(amount) : count(amount);
  return (value <= -0.5 ? "−" : "") + t("¥", "") + digits + names[unit];
});

// For sums that are round by choice, such as a budget.
const roundYen = (value) => yen(value).replace(/\.0+(?!\d)|(?<=\.\d*[1-9])0+(?!\d)/, "");
const signedYen = orBlank((value) => (value >= 0.5 ? "+" : "") + yen(value));

const percent = orBlank((ratio) => {
  const value = 100 * ratio;
  if (value > 0 && value < 0.001) return "<0.001%";
  if (value > 99.9 && value < 100 - 1e-4) return ">99.9%";
  const digits = value < 1 ? 2 : 3;
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits }) + "%";
});

const baseName = (path) => path.split("/").at(-1);
const share = (part, whole) => (whole > 0 ? percent(part / whole) : BLANK);
const years = orBlank((value) => value.toFixed(1) + t(" yr", "年"));
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const assetCount = (number) => t(counted(number, "asset"), `${count(number)}施設`);

const dateAndTime = orBlank((iso) => {
  const style = { dateStyle: "long", timeStyle: "short", timeZone: "Asia/Tokyo" };
  return new Date(iso).toLocaleString(t("en-GB", "ja-JP"), style) + t(" JST", "（日本時間）");
});

// Codes in the tables. One that is not listed is shown as it is.
const TERMS = {
  as_is: ["as it stands", "現況"],
  register: ["register", "台帳"],
  survey: ["survey", "調査"],
  "georisk's default": ["georisk's default", "georisk の既定値"],
  "`defaults` in the study": ["defaults in the study", "設定ファイルの defaults"],
  "the standard pond": ["the standard pond", "標準断面・標準土質"],
  sampling: ["sampling error", "標本誤差"],
  amplification: ["amplification", "地盤増幅率"],
  pga_conversion: ["PGV to PGA", "速度から加速度への換算"],
  rain_distribution: ["rain distribution", "雨量の確率分布"],
  design_code: ["design code", "液状化の判定基準"],
  slip_method: ["slip method", "すべりの計算法"],
  design_storm: ["design storm", "降雨波形"],
  intensity: ["through JMA intensity", "計測震度を介した換算"],
  ratio: ["by a fixed ratio", "一定の比による換算"],
  design_wave: ["from the design wave", "入力地震動の波形による換算"],
  jshis: ["J-SHIS's relation", "J-SHIS の式"],
  yoshii: ["Yoshii's relation", "吉井らの式"],
  gumbel: ["Gumbel", "グンベル分布"],
  gev: ["GEV", "一般化極値分布"],
  sqrt_et: ["SQRT-ET", "平方根指数型最大値分布"],
  best: ["best fit at each station", "観測所ごとに適合度で選択"],
  front: ["early peak", "前方集中型"],
  centre: ["central peak", "中央集中型"],
  rear: ["late peak", "後方集中型"],
  fellenius: ["Fellenius", "フェレニウス法"],
  modified_fellenius: ["modified Fellenius", "修正フェレニウス法"],
  bishop: ["simplified Bishop", "簡易ビショップ法"],
  hazard: ["hazard data", "ハザードデータ"],
  asset: ["asset data", "施設データ"],
  setting: ["settings", "設定"],
  code: ["software", "プログラム"],
  added: ["added", "追加"],
  removed: ["removed", "削除"],
  warning: ["warning", "警告"],
  skipped: ["left out", "除外"],
  ok: ["up to date", "正常"],
  stale: ["old observation", "観測が古い"],
  missing_hours: ["hours missing", "欠測あり"],
  short_history: ["short record", "記録が短い"],
  no_observation: ["no observation", "観測なし"],
  covered: ["covered", "考慮"],
  "out of reach": ["out of reach", "影響範囲外"],
  lacking: ["lacking", "未考慮"],
};
const term = orBlank((code) => (Object.hasOwn(TERMS, code) ? t(...TERMS[code]) : code));
const optionName = orBlank((option) => (option === "as_is" ? term(option) : option));
const optionSuffix = (option) => option && option !== "as_is" && ` (${option})`;
