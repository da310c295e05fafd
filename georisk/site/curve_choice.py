"""Choose the hazard curve that serves each asset, or say why none does."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Indices
from georisk.core.language import Message, Phrase, joined
from georisk.core.perils import Peril
from georisk.core.problems import Problems, some_names, suggestion
from georisk.core.rows import AS_IS, is_in

# By a model's measure, the measures of the curves that can serve it, the most direct first.
_SOURCE_MEASURES = {
    "pga": ("pga", "pgv", "pgv_bedrock"),
    "pgv": ("pgv", "pgv_bedrock"),
    "rain_daily": ("rain_daily",),
}
_NONE = -1  # in place of a position
_NAMES_TO_SUGGEST_FROM = 200


def with_curve(rows: pd.DataFrame, curves: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Return the rows that a curve serves, with its `hazard_id`, `source_measure` and `own`."""
    choices = _choose_curves(rows, curves)
    has_curve = choices != _NONE
    if not has_curve.all():
        _report_unserved(rows[~has_curve], curves, problems)
        rows = rows[has_curve]
    chosen = curves[["hazard_id", "measure", "own"]].take(choices[has_curve]).set_axis(rows.index)
    served = rows.assign(
        hazard_id=chosen["hazard_id"].astype("str"),
        source_measure=chosen["measure"].astype("str"),
        own=chosen["own"].astype(bool),
    )
    if curves["own"].any():
        _warn_of_rivals(served[rows["hazard_id"].isna()], curves, problems)
        _warn_of_unused(served, curves, problems)
    return served


def _choose_curves(rows: pd.DataFrame, curves: pd.DataFrame) -> Indices:
    """Return the position of each row's curve, or `_NONE`.

    A row that names no curve takes the user's finest, or else J-SHIS's full curve of 1 km before
    its map of 250 m.
    """
    names = pc.unique(_texts(curves["hazard_id"]))

    def name_numbers(texts: pa.Array) -> Indices:
        """Return each text's position in `names`, or one past the end."""
        return np.asarray(pc.index_in(texts, names).fill_null(len(names)), dtype=np.intp)

    hazard_ids, cells = _texts(rows["hazard_id"]), _texts(rows["mesh"])
    is_named = np.asarray(pc.not_equal(hazard_ids, "").fill_null(False))
    by_name = name_numbers(hazard_ids)
    by_cell = np.where(is_named, len(names), name_numbers(cells))
    by_mesh = np.where(is_named, len(names), name_numbers(pc.utf8_slice_codeunits(cells, 0, 8)))
    preferences = [  # a name, and whether the curve is the user's own
        (by_name, True),
        (by_name, False),
        (by_cell, True),
        (by_mesh, True),
        (by_mesh, False),
        (by_cell, False),
    ]

    curve_names = name_numbers(_texts(curves["hazard_id"]))
    choices = np.full(len(rows), _NONE)
    for measure, source_measures in _SOURCE_MEASURES.items():
        # For the user's curves and for the others: by name, the most direct for this measure.
        best = {is_own: np.full(len(names) + 1, _NONE) for is_own in (True, False)}
        for source_measure in reversed(source_measures):
            for is_own, by_number in best.items():
                suits = (curves["measure"] == source_measure) & (curves["own"] == is_own)
                positions = np.flatnonzero(suits)
                by_number[curve_names[positions]] = positions
        is_of_measure = (rows["measure"] == measure).to_numpy()
        for numbers, is_own in preferences:
            choices = np.where(is_of_measure & (choices == _NONE), best[is_own][numbers], choices)
    return choices


def _texts(column: pd.Series) -> pa.Array:
    return pa.array(column.astype("str"), pa.large_string(), from_pandas=True)


def _report_unserved(rows: pd.DataFrame, curves: pd.DataFrame, problems: Problems) -> None:
    """Give each row that no curve serves an error that says what to supply."""
    is_named = rows["hazard_id"].notna()
    requests = set(zip(rows["hazard_id"][is_named], rows["measure"][is_named], strict=True))
    reasons = {request: _why_not_found(*request, curves) for request in requests}
    problems.error_at(
        rows[is_named], "hazard_id", lambda row: reasons[row["hazard_id"], row["measure"]]
    )
    lacks_zone = rows["lat"].isna() & rows["plane_x_m"].notna() & rows["plane_zone"].isna()
    problems.error_at(
        rows[~is_named & lacks_zone],
        "plane_zone",
        Message(
            "plane-zone-needed",
            "is needed for plane coordinates; state it, as in defaults = {{ plane_zone = 9 }}",
        ),
    )
    problems.error_at(
        rows[~is_named & ~lacks_zone & rows["mesh"].isna()],
        "lat",
        Message(
            "position-needed",
            "give `lat` and `lon` within Japan (20 to 47 N, 122 to 154 E), or a `hazard_id`",
        ),
    )
    problems.error_at(
        rows[~is_named & rows["mesh"].notna()],
        "lat",
        lambda row: (
            Message(
                "mesh-without-curve",
                "no hazard curve for mesh {mesh} ({lat:.5f}, {lon:.5f}",
                mesh=row["mesh"][:8],
                lat=row["lat"],
                lon=row["lon"],
            )
            + (Phrase(", once converted from the Tokyo datum") if row["datum"] == "tokyo" else "")
            + Phrase("); add its J-SHIS curve or map to hazard.files, or give a `hazard_id`")
        ),
    )


def _warn_of_rivals(by_mesh: pd.DataFrame, curves: pd.DataFrame, problems: Problems) -> None:
    """Warn where an asset's cell has both a curve of the user's and a published one."""
    seismic = curves[curves["measure"].isin(Peril.EARTHQUAKE.measures)]
    if not seismic["own"].any():
        return
    rows = by_mesh[(by_mesh["option"] == AS_IS) & by_mesh["hazard_id"].notna()]
    mesh = rows["mesh"].astype("str")

    def has_curve(is_own: bool) -> pd.Series:
        names = seismic["hazard_id"][seismic["own"] == is_own]
        return is_in(mesh, names) | is_in(mesh.str[:8], names)

    problems.warn_at(
        rows[rows["own"] & has_curve(is_own=False)],
        "lat",
        lambda row: Message(
            "own-curve-replaces",
            "your curve {hazard_id} is used in place of J-SHIS's",
            hazard_id=row["hazard_id"],
        ),
    )
    problems.warn_at(
        rows[~rows["own"] & has_curve(is_own=True)],
        "lat",
        lambda row: Message(
            "own-curve-other-measure",
            "your curve for mesh {mesh} is not used, as it cannot give {measure}",
            mesh=row["mesh"],
            measure=row["measure"],
        ),
    )


def _warn_of_unused(served: pd.DataFrame, curves: pd.DataFrame, problems: Problems) -> None:
    """Warn of the user's curves that serve nobody, if some asset took another that they rival."""
    on_published = served["measure"][~served["own"]].unique()
    useful_measures = {source for measure in on_published for source in _SOURCE_MEASURES[measure]}
    useful = curves[curves["own"].astype(bool) & curves["measure"].isin(useful_measures)]
    unused = useful[~is_in(useful["hazard_id"], served["hazard_id"])]
    for file_name, of_file in unused.groupby("source_file"):
        message = Message(
            "own-curve-unused",
            "no asset uses {curves}; give a curve's name as an asset's hazard_id, or name the "
            "curve by its mesh code",
            curves=some_names(of_file["hazard_id"].unique()),
        )
        problems.warn(message, file_name)


def _why_not_found(hazard_id: str, measure: str, curves: pd.DataFrame) -> Message:
    if its_measures := curves["measure"][curves["hazard_id"] == hazard_id].tolist():
        return Message(
            "curve-other-measure",
            'curve "{hazard_id}" is of {held}, but this asset needs {needed}',
            hazard_id=hazard_id,
            held=", ".join(its_measures),
            needed=joined(Phrase(" or "), _SOURCE_MEASURES[measure]),
        )
    names = curves["hazard_id"].unique()[:_NAMES_TO_SUGGEST_FROM]
    return Message(
        "curve-not-found",
        'no curve "{hazard_id}" in hazard.files{hint}',
        hazard_id=hazard_id,
        hint=suggestion(hazard_id, names),
    )
