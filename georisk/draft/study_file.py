"""Write the text of a first study.toml, and set up the folder that it goes into."""

import os
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem
from georisk.draft.guess import GAZETTEER, HAZARD, LOGS, Guess, guesses
from georisk.draft.register_lines import asked_for, register_lines
from georisk.draft.toml_text import comment, toml_value
from georisk.models.registry import KINDS
from georisk.models.uncertainty import SURVEY_COSTS
from georisk.models.values import UNIT_COSTS
from georisk.study.columns import VALUE
from georisk.study.sources import only_tables
from georisk.tables.files import StudyFiles
from georisk.tables.source import Source

PathGuess = tuple[str, Guess]  # the path that the study will give for a file, and what it is
_PRICE_COMMENTS = {
    UNIT_COSTS: "A blank value_yen is the asset's size times one of these.",
    SURVEY_COSTS: "What a survey of each kind of asset costs.",
}


def write_draft(paths: Sequence[Path], folder: Path) -> tuple[Path, list[PathGuess]]:
    """Write a study for these files, and return its path and what each file was taken for."""
    target = folder / "study.toml"
    if target.exists():
        raise InputError.at(
            Message("study-exists", "exists already, and is left as it is; choose another --out"),
            str(target),
        )
    guessed: list[PathGuess] = []
    with closing(StudyFiles(Path.cwd())) as files:
        for path in dict.fromkeys(paths):
            guessed += _guess_path(path, folder, files)
    all_guesses = [guess for _, guess in guessed]
    keys = {guess.key for guess in all_guesses}
    if not keys & {*KINDS, LOGS}:
        reasons = [Problem(guess.reason, path) for path, guess in guessed if guess.reason]
        remedy = Message(
            "no-list-recognised",
            "no list of assets was recognised; name its kind under [assets] in a study of your own",
        )
        raise InputError([*reasons, Problem(remedy)])
    rules = [] if "options" in keys else list(_standard_options(all_guesses))
    price_tables = _price_tables_needed(all_guesses, has_rules=bool(rules))
    (folder / "hazard").mkdir(parents=True, exist_ok=True)
    for table in price_tables:
        if not (folder / table.name).exists():
            (folder / table.name).write_text(table.read_text("utf-8"), encoding="utf-8-sig")
    lines = _study_lines(guessed, folder.resolve().name, price_tables, rules)
    with target.open("x", encoding="utf-8") as stream:
        stream.writelines(f"{line}\n" for line in lines)
    return target, guessed


def _price_tables_needed(all_guesses: list[Guess], *, has_rules: bool) -> list[Path]:
    """Return the built-in tables of prices that the study will use, for the user to edit."""
    keys = {guess.key for guess in all_guesses}
    lacks_values = any(guess.key in KINDS and not guess.has(VALUE.name) for guess in all_guesses)
    estimates_values = any(
        kind.value == "estimated" for kind in KINDS.values() if kind.name in keys
    )
    tables = []
    if lacks_values and estimates_values:
        tables.append(UNIT_COSTS)
    if has_rules:
        tables.append(SURVEY_COSTS)
    return [table for table in tables if table.stem not in keys]


def _guess_path(path: Path, folder: Path, files: StudyFiles) -> list[PathGuess]:
    """Return a guess for each table. An archive, or a folder of hazard or logs, has just one."""
    request = path.as_posix()
    members = files.tables(Source.model_validate(request))
    tables = set(only_tables(members))
    found = [
        guess
        for file in members
        if file in tables or file.suffix == ".xml"
        for guess in guesses(file)
    ]
    key_counts = Counter(guess.key for guess in found if guess.key)
    is_archive = path.is_file() and not all(guess.file.named for guess in found)
    if key_counts and (is_archive or key_counts.keys() in ({HAZARD}, {LOGS}, {GAZETTEER})):
        commonest, _ = key_counts.most_common(1)[0]
        first = next(guess for guess in found if guess.key == commonest)
        return [(_path_in_study(folder, request), first)]
    return [(_path_in_study(folder, guess.file.name, guess.file.sheet), guess) for guess in found]


def _path_in_study(folder: Path, path: str, sheet: str | None = None) -> str:
    """Return a path for the study: relative, so that both can move, unless they lie far apart."""
    target = Path(path).resolve()
    if target.is_relative_to(folder.resolve().parent):
        target = Path(os.path.relpath(target, folder.resolve()))
    return target.as_posix() + (f"#{sheet}" if sheet else "")


def _study_lines(
    guessed: list[PathGuess], name: str, price_tables: list[Path], rules: list[str]
) -> Iterator[str]:
    def paths(key: str) -> list[str]:
        return list(dict.fromkeys(path for path, guess in guessed if guess.key == key))

    keys = dict.fromkeys(guess.key for _, guess in guessed if guess.key)
    yield "# Written by `georisk draft`, which guessed each file's kind and columns. Check them."
    yield f"name = {toml_value(name)}"
    yield '\n[analysis]\nbasis = "observed"  # defaults follow the evidence of real damage'
    yield "# annual_budget_yen =  # give it for a programme of works"
    yield "# programme_years = 5"
    if "bridges" in keys and rules:
        yield "# The cost of closing a bridge is not counted, so few retrofits seem to repay."
        yield "# This spends the budget all the same, where it avoids the most loss."
        yield 'plan_for = "loss_avoided"'
    yield "\n[hazard]"
    yield "# Put downloads in the folder `hazard`. `georisk check` says which are still needed."
    hazard_elsewhere = [path for path in paths(HAZARD) if Path(path).parts[0] != HAZARD]
    yield f"files = {toml_value([HAZARD, *hazard_elsewhere])}"
    if GAZETTEER in keys:
        yield f"\n[surroundings]\naddresses = {toml_value(paths(GAZETTEER))}"
    elif any(guess.has("address") and not guess.has("lat") for _, guess in guessed):
        yield "\n[surroundings]"
        yield "# addresses =  # to place assets by address: MLIT's 位置参照情報"
    yield "\n[assets]"
    for key in keys:
        if key not in (HAZARD, GAZETTEER, *KINDS):
            yield f"{key} = {toml_value(paths(key))}"
    for table in price_tables:
        yield f"# {_PRICE_COMMENTS[table]} Put in your own prices."
        yield f"{table.stem} = {toml_value(table.name)}"
    registers = [(path, guess) for path, guess in guessed if guess.key in KINDS]
    for number, (path, guess) in enumerate(registers, 1):
        clashes = any(guess.ids & other.ids for _, other in registers if other is not guess)
        is_first = all(other.key != guess.key for _, other in registers[: number - 1])
        yield from register_lines(path, guess, f"{number}-" if clashes else "", is_first=is_first)
    if LOGS in keys and "liquefaction" not in keys:
        yield "\n[assets.liquefaction]\nfrom_boreholes = true  # a site for each log"
        yield "\n[assets.liquefaction.defaults]"
        yield "# value_yen =               # needed: what a total loss would cost at a site"
        yield "# fallback_water_table_m =  # for a log with no water level"
        yield '# dry_hole = "dry"          # to take a hole that found no water as dry'
    if rules:
        yield "\n# Works by rule. Their prices are assumptions: put in your own."
        yield "\n\n".join(rules)
    for path, guess in guessed:
        if guess.key is None:
            yield from ("", *comment(f"Left out: {toml_value(path)}: {guess.reason}."))


def _standard_options(all_guesses: list[Guess]) -> Iterator[str]:
    """Yield the text of each kind's rules whose first condition its registers can answer."""
    for kind in KINDS.values():
        registers = [guess for guess in all_guesses if guess.key == kind.name]
        if not registers or not kind.extras.standard_options:
            continue
        for rule in kind.extras.standard_options.read_text("utf-8").strip().split("\n\n"):
            tested = next(iter(tomllib.loads(rule)["standard_options"][0]["where"]))
            # A column that is asked for is there, unless one that overrides it is.
            is_asked_for = any(tested in (c.name, *c.overridden_by) for c in asked_for(kind))
            if is_asked_for or any(guess.has(tested) for guess in registers):
                yield rule
