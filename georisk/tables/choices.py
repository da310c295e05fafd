"""Other ways to write the words that columns offer as choices."""

from collections.abc import Iterable

from georisk.tables.columns import header_key

SYNONYMS = {
    "yes": ("はい", "有", "あり", "する", "○", "〇", "true"),
    "no": ("いいえ", "無", "なし", "しない", "×", "false"),
    "lognormal": ("対数正規", "対数正規分布"),
    "normal": ("正規", "正規分布"),
    "type1": ("タイプ1", "タイプI", "type I"),
    "type2": ("タイプ2", "タイプII", "type II"),
    "modified_fellenius": ("修正フェレニウス", "修正フェレニウス法"),
    "fellenius": ("フェレニウス", "フェレニウス法"),
    "bishop": ("ビショップ", "ビショップ法", "簡易ビショップ法"),
    "dynamic": ("動的", "動的解析"),
    "monte_carlo": ("モンテカルロ", "モンテカルロ法"),
    "cut": ("切土",),
    "fill": ("盛土",),
    "front": ("前方集中", "前方集中型"),
    "centre": ("中央集中", "中央集中型", "center"),
    "rear": ("後方集中", "後方集中型"),
    "observed": ("実績", "観測"),
    "upper": ("上部",),
    "middle": ("中部",),
    "lower": ("下部",),
    "gravel": ("礫", "礫質土"),
    "sand": ("砂", "砂質土"),
    "silt": ("シルト",),
    "clay": ("粘土", "粘性土"),
    "rock": ("岩", "岩盤"),
    "rain_daily": ("日雨量", "日降水量"),
}


def spellings(choices: Iterable[str]) -> dict[str, str]:
    """Return the choice that each `header_key` stands for."""
    return {
        header_key(word): choice
        for choice in choices
        for word in (*SYNONYMS.get(choice, ()), choice)
    }
