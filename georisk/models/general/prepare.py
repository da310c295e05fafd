"""Check the user's fragility curves, and attach to each asset its own."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.measures import LEVELS, UNITS
from georisk.core.problems import InputError, Problems, suggestion
from georisk.core.rows import as_it_stands
from georisk.loss.fragility import encode_ladders
from georisk.loss.ladder_tree import ladder_tree
from georisk.models.general.fragility import StateCurve, state_probability
from georisk.models.general.inputs import CURVE_COLUMNS
from georisk.models.kind import Context
from georisk.tables.table import read_table

# A curve that lies wholly below this is in g or m/s.
_LOWEST_LEVEL = {"pga": 15.0, "pgv": 3.0, "rain_daily": 3.0}
_NEGLIGIBLE = 1e-3
_SET_COLUMNS = ("measure", "states", "failure", "tree", "curves")


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the rows with the curves, measure, states and tree of their `fragility_id`."""
    problems = context.problems
    sets = _read_sets(context)
    problems.error_at(
        rows[rows["fragility_id"].notna() & ~rows["fragility_id"].isin(sets)],
        "fragility_id",
        lambda row: (
            Message(
                "fragility-not-found",
                '"{fragility_id}" is not in the fragilities table',
                fragility_id=row["fragility_id"],
            )
            + suggestion(row["fragility_id"], sets)
        ),
    )
    usable = {name: curves for name, curves in sets.items() if curves}
    problems.error_at(
        rows[rows["fragility_id"].isin(sets.keys() - usable.keys())],
        "fragility_id",
        lambda row: Message(
            "fragility-faulty",
            'the curves of "{fragility_id}" have a mistake',
            fragility_id=row["fragility_id"],
        ),
    )
    table = pd.DataFrame.from_dict(usable, orient="index", columns=list(_SET_COLUMNS), dtype="str")
    rows = rows.assign(**table.reindex(rows["fragility_id"]).set_axis(rows.index))
    _check_rows(rows[rows["curves"].notna()], problems)
    return rows.assign(failure=rows["failure_state"].fillna(rows["failure"]))


def _check_rows(rows: pd.DataFrame, problems: Problems) -> None:
    problems.error_at(
        rows[rows["tree"].isna() & rows["event_tree"].isna()],
        "fragility_id",
        lambda row: Message(
            "fragility-no-loss-ratio",
            'a state of "{fragility_id}" has no loss_ratio; give one, or name an event_tree',
            fragility_id=row["fragility_id"],
        ),
    )
    with_state = rows.dropna(subset="failure_state")
    pairs = zip(with_state["failure_state"], with_state["states"], strict=True)
    problems.error_at(
        with_state.loc[[state not in states.split(",") for state, states in pairs]],
        "failure_state",
        lambda row: (
            Message(
                "failure-state-unknown",
                '"{failure_state}" is not a state of "{fragility_id}"',
                failure_state=row["failure_state"],
                fragility_id=row["fragility_id"],
            )
            + suggestion(row["failure_state"], row["states"].split(","))
        ),
    )
    standing_measure = as_it_stands(rows, rows["measure"])
    problems.error_at(
        rows[standing_measure.notna() & (standing_measure != rows["measure"])],
        "fragility_id",
        lambda row: Message(
            "option-other-measure",
            '"{fragility_id}" is in {measure}, but an option must keep the measure of its asset',
            fragility_id=row["fragility_id"],
            measure=row["measure"],
        ),
    )


def _read_sets(context: Context) -> dict[str, dict[str, str | None]]:
    """Return the `_SET_COLUMNS` of each `fragility_id`, or nothing for one with a mistake."""
    files = context.inputs.get("fragilities")
    if not files:
        raise InputError.at(
            Message(
                "fragilities-missing",
                'general assets need their curves; add fragilities = "fragilities.csv"',
            ),
            "study.toml",
            column="assets.fragilities",
        )
    tables = [
        read_table(file, CURVE_COLUMNS, context.problems, keep_invalid=True) for file in files
    ]
    sets: dict[str, dict[str, str | None]] = {}
    for name, lines in pd.concat(tables, ignore_index=True).groupby("fragility_id", sort=False):
        sets[name] = {}
        if not lines["invalid"].any():
            with context.problems.collecting():
                sets[name] = _curve_set(lines, context.problems)
    return sets


def _curve_set(lines: pd.DataFrame, problems: Problems) -> dict[str, str | None]:
    """Return the `_SET_COLUMNS` of one `fragility_id`, or raise at its first mistake."""
    measure = lines["measure"].iloc[0]
    _refuse(
        lines[lines["measure"] != measure],
        "measure",
        Message("measure-differs", "differs from {measure} above", measure=measure),
    )
    _refuse(
        lines[lines["state"].str.contains("[,;]")],
        "state",
        Message("state-name-invalid", "cannot hold , or ;"),
    )
    by_state = dict(iter(lines.groupby("state", sort=False)))
    curves = {state: _state_curve(part, measure, problems) for state, part in by_state.items()}

    # Curves may cross in their tails; a worse state that is likelier on the whole is a mistake.
    likelihood = {
        state: state_probability(curve, LEVELS[measure]).sum() for state, curve in curves.items()
    }
    ratios = {state: part["loss_ratio"].max() for state, part in by_state.items()}
    for milder, worse in pairwise(by_state):
        if likelihood[worse] > likelihood[milder]:
            message = Message(
                "states-out-of-order",
                '"{worse}" is likelier than "{milder}"; list the states mild to severe',
                worse=worse,
                milder=milder,
            )
            _refuse(by_state[worse], "state", message)
        if ratios[worse] < ratios[milder]:
            message = Message(
                "loss-ratio-falls",
                'is less than for "{milder}"; give the whole loss, not the increase',
                milder=milder,
            )
            problems.warn_at(by_state[worse].head(1), "loss_ratio", message)
    return {
        "measure": measure,
        "states": encode_ladders((tuple(by_state),)),
        "failure": list(by_state)[-1],
        "tree": None if np.isnan(list(ratios.values())).any() else ladder_tree(ratios, {}),
        "curves": json.dumps(list(curves.values())),
    }


def _state_curve(lines: pd.DataFrame, measure: str, problems: Problems) -> StateCurve:
    """Return one state's curve from its lines, or raise at their first mistake."""
    with_ratio = lines.dropna(subset="loss_ratio")
    _refuse(
        with_ratio.drop_duplicates("loss_ratio")[1:],
        "loss_ratio",
        Message("loss-ratio-differs", "differs within one state"),
    )
    lognormal_cells = lines[["median", "log_sd"]].notna()
    point_cells = lines[["level", "probability"]].notna()
    is_lognormal = lognormal_cells.all(axis=1) & ~point_cells.any(axis=1)
    is_point = point_cells.all(axis=1) & ~lognormal_cells.any(axis=1)
    _refuse(
        lines[~is_lognormal & ~is_point],
        None,
        Message("fragility-form", "needs either median and log_sd, or level and probability"),
    )

    column = "median" if is_lognormal.any() else "level"
    if lines[column].max() < _LOWEST_LEVEL[measure]:
        message = Message(
            "level-too-low",
            "{level:g} is too low for {measure} in {unit}; convert it",
            level=lines[column].max(),
            measure=measure,
            unit=UNITS[measure],
        )
        _refuse(lines, column, message)
    if column == "median":
        _refuse(
            lines[1:],
            "state",
            Message("lognormal-twice", "stands twice, but a lognormal curve has one row"),
        )
        return {name: float(lines[name].iloc[0]) for name in ("median", "log_sd")}
    return _tabulated_curve(lines, problems)


def _tabulated_curve(lines: pd.DataFrame, problems: Problems) -> StateCurve:
    lines = lines.sort_values("level", kind="stable")
    _refuse(
        lines[lines.duplicated("level")],
        "level",
        Message("level-twice", "stands twice for this state"),
    )
    _refuse(
        lines[lines["probability"].diff() < 0],
        "probability",
        Message("probability-falls", "falls as the level rises"),
    )
    at_rest = lines[(lines["level"] == 0) & (lines["probability"] > 0)]
    _refuse(at_rest, "probability", Message("probability-at-zero", "must be 0 at level 0"))
    if lines["probability"].iloc[0] >= _NEGLIGIBLE:
        message = Message(
            "fragility-starts-above-zero",
            "starts the curve above 0, so the loss from weaker events is a guess, and may be much "
            "of the total; add a lower level with probability 0",
        )
        problems.warn_at(lines.head(1), "probability", message)
    if lines["probability"].iloc[-1] < 0.9:
        message = Message(
            "fragility-ends-early",
            "ends the curve, and is held at all higher levels; add a higher level",
        )
        problems.warn_at(lines.tail(1), "probability", message)
    return {"levels": lines["level"].tolist(), "probabilities": lines["probability"].tolist()}


def _refuse(lines: pd.DataFrame, column: str | None, message: Message) -> None:
    """Raise an `InputError` at the first of these lines, if there are any."""
    if len(lines):
        first = lines.iloc[0]
        raise InputError.at(message, first["source_file"], int(first["source_row"]), column)
