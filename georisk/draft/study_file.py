"""Write the text of a first study.toml, and set up the folder that it goes into."""

import json
import os
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from textwrap import wrap

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem
from georisk.draft.guess import HAZARD, LOGS, Guess, guesses
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.models.uncertainty import SURVEY_COSTS
from georisk.models.values import UNIT_COSTS
from georisk.study.columns import VALUE, register_columns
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
    lacks_values = any(_lacks(guess, VALUE.name) for guess in all_guesses)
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
    found = [
        guess for file in files.tables(Source.model_validate(request)) for guess in guesses(file)
    ]
    key_counts = Counter(guess.key for guess in found if guess.key)
    is_archive = path.is_file() and not all(guess.file.named for guess in found)
    if key_counts and (is_archive or key_counts.keys() in ({HAZARD}, {LOGS})):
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
    yield f"name = {_toml(name)}"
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
    yield f"files = {_toml([HAZARD, *hazard_elsewhere])}"
    yield "\n[assets]"
    for key in keys:
        if key not in (HAZARD, *KINDS):
            yield f"{key} = {_toml(paths(key))}"
    for table in price_tables:
        yield f"# {_PRICE_COMMENTS[table]} Put in your own prices."
        yield f"{table.stem} = {_toml(table.name)}"
    registers = [(path, guess) for path, guess in guessed if guess.key in KINDS]
    for number, (path, guess) in enumerate(registers, 1):
        clashes = any(guess.ids & other.ids for _, other in registers if other is not guess)
        yield from _register_lines(path, guess, f"{number}-" if clashes else "")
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
            yield from ("", *_comment(f"Left out: {_toml(path)}: {guess.reason}."))


def _standard_options(all_guesses: list[Guess]) -> Iterator[str]:
    """Yield the text of each kind's rules whose first condition its registers can answer."""
    for kind in KINDS.values():
        registers = [guess for guess in all_guesses if guess.key == kind.name]
        if not registers or not kind.extras.standard_options:
            continue
        for rule in kind.extras.standard_options.read_text("utf-8").strip().split("\n\n"):
            tested = next(iter(tomllib.loads(rule)["standard_options"][0]["where"]))
            if tested in _asked_for(kind) or not all(_lacks(guess, tested) for guess in registers):
                yield rule


def _asked_for(kind: AssetKind) -> list[str]:
    """Return the columns for which the draft asks a default, if a register lacks them."""
    required = (column.name for column in register_columns(kind) if column.required)
    return list(dict.fromkeys([*required, *kind.extras.least_columns]))


def _register_lines(path: str, guess: Guess, id_prefix: str) -> Iterator[str]:
    key = str(guess.key)
    yield f"\n[[assets.{key}]]\nfile = {_toml(path)}"
    if id_prefix:
        yield f"id_prefix = {_toml(id_prefix)}  # another list has some of the same ids"
    yield '# where = { "header" = "value" }  # to read only some rows'
    yield f"\n[assets.{key}.columns]  # ours = yours"
    written = set()
    for use in guess.uses:
        if use.read_as and use.read_as not in written:
            written.add(use.read_as)  # the next of this name are its minutes and seconds
            line = f"{use.read_as} = {_toml(use.header)}"
            from_geometry = str(use.header).startswith("geometry (")
            yield f"# {line}" if from_geometry else line
    if unused := [str(use.header) for use in guess.uses if not use.read_as]:
        yield from _comment("Not used: " + ", ".join(unused))
    yield f"\n[assets.{key}.defaults]  # where a column is absent or a cell is blank"
    for name in _asked_for(KINDS[key]):
        if _lacks(guess, name):
            yield f"# {name} =  # the list does not give it"
    if _lacks(guess, "lat") and _lacks(guess, "hazard_id"):
        needed = "hazard_id" if _lacks(guess, "plane_x_m") else "plane_zone"
        if _lacks(guess, needed) and key != "liquefaction":
            yield f"# {needed} =  # the list gives no latitude and longitude"


def _lacks(guess: Guess, column: str) -> bool:
    """Return whether a file is a register, and has nothing that is read as this column."""
    return guess.key in KINDS and all(use.read_as != column for use in guess.uses)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return [f"# {line}" for line in wrap(printable, 70)]
