// The language, and the words for codes. A blank value is null, and is shown as a dash.

export const language = () => document.documentElement.lang;
export const t = (en, ja) => (language() === "ja" ? ja : en);
export const BLANK = "–";
export const orBlank = (format) => (value) => (value == null ? BLANK : format(value));

export const wording = (problem) => t(problem.message, problem.message_ja);
export const eitherOf = orBlank((pair) => t(...pair));
export const baseName = (path) => path.split("/").at(-1);

// Codes in the tables. One that is not listed is shown as it is.
const TERMS = {
  as_is: ["as it stands", "現況"],
  register: ["register", "台帳"],
  survey: ["survey", "調査"],
  observed: ["observed damage", "実被害"],
  papers: ["the papers", "原論文"],
  own_strength: ["own strength", "個別の耐力"],
  model: ["model", "評価モデル"],
  costs: ["costs", "被害額"],
  sampling: ["sampling error", "標本誤差"],
  amplification: ["amplification", "地盤増幅率"],
  pga_conversion: ["PGV to PGA", "速度から加速度への換算"],
  recurrence: ["recurring earthquakes", "繰り返す地震の扱い"],
  once: ["at most once in the window", "評価期間内に最大1回"],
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
export const term = orBlank((code) => (Object.hasOwn(TERMS, code) ? t(...TERMS[code]) : code));
export const optionName = orBlank((option) => (option === "as_is" ? term(option) : option));
export const optionSuffix = (option) => option && option !== "as_is" && ` (${option})`;
