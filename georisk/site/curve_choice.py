"""Which hazard curve serves each asset, and why none does."""

import pandas as pd

from georisk.core.language import Message, Phrase, joined
from georisk.core.perils import Peril
from georisk.core.problems import Problems, some_names, suggestion
from georisk.core.rows import AS_IS, is_in

# The curves that can serve a model, the most direct first.
_SOURCES = {
    "pga": ("pga", "pgv", "pgv_bedrock"),
    "pgv": ("pgv", "pgv_bedrock"),
    "rain_daily": ("rain_daily",),
}


def with_curve(rows: pd.DataFrame, curves: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    pairs = zip(curves["hazard_id"].tolist(), curves["measure"].tolist(), strict=True)
    is_own = dict(zip(pairs, curves["own"].tolist(), strict=True))

    def choose(hazard_id: str, mesh: str, measure: str) -> tuple[str | None, str | None, bool]:
        """The user's finest curve, or else J-SHIS's full one of 1 km before its map of 250 m."""
        order = [(mesh, True), (mesh[:8], True), (mesh[:8], False), (mesh, False)]
        for name, own in [(hazard_id, True), (hazard_id, False)] if hazard_id else order:
            for source in _SOURCES[measure]:
                if is_own.get((name, source)) == own:
                    return name, source, own
        return None, None, False

    wanted = (rows[column].fillna("").tolist() for column in ("hazard_id", "mesh", "measure"))
    chosen = pd.DataFrame(
        list(map(choose, *wanted)), index=rows.index, columns=["id", "measure", "own"]
    ).astype({"id": "str", "measure": "str", "own": bool})
    lost = rows[chosen["id"].isna()]
    named = lost["hazard_id"].notna()
    reasons = {
        pair: _why_not(*pair, curves)
        for pair in set(zip(lost["hazard_id"][named], lost["measure"][named], strict=True))
    }
    problems.error_at(lost[named], "hazard_id", lambda r: reasons[r["hazard_id"], r["measure"]])
    zoneless = lost["lat"].isna() & lost["plane_x_m"].notna() & lost["plane_zone"].isna()
    problems.error_at(
        lost[~named & zoneless],
        "plane_zone",
        Message(
            "plane-zone-needed",
            "is needed for plane coordinates; state it, as in defaults = {{ plane_zone = 9 }}",
        ),
    )
    problems.error_at(
        lost[~named & ~zoneless & lost["mesh"].isna()],
        "lat",
        Message(
            "position-needed",
            "give `lat` and `lon` within Japan (20 to 47 N, 122 to 154 E), or a `hazard_id`",
        ),
    )
    problems.error_at(
        lost[~named & lost["mesh"].notna()],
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
    served = rows.assign(
        hazard_id=chosen["id"], source_measure=chosen["measure"], own=chosen["own"]
    )
    _warn_of_rivals(served[rows["hazard_id"].isna()], curves, problems)
    _warn_of_spare(served.drop(lost.index), curves, problems)
    return served.drop(lost.index)


def _warn_of_rivals(by_mesh: pd.DataFrame, curves: pd.DataFrame, problems: Problems) -> None:
    """Where an asset's cell has both a curve of the user's and a published one."""
    seismic = curves[curves["measure"].isin(Peril.EARTHQUAKE.measures)]
    if not seismic["own"].any():
        return
    rows = by_mesh[(by_mesh["option"] == AS_IS) & by_mesh["hazard_id"].notna()]
    mesh = rows["mesh"].astype("str")

    def has_curve(own: bool) -> pd.Series:
        names = seismic["hazard_id"][seismic["own"] == own]
        return is_in(mesh, names) | is_in(mesh.str[:8], names)

    problems.warn_at(
        rows[rows["own"] & has_curve(own=False)],
        "lat",
        lambda row: Message(
            "own-curve-replaces",
            "your curve {hazard_id} is used in place of J-SHIS's",
            hazard_id=row["hazard_id"],
        ),
    )
    problems.warn_at(
        rows[~rows["own"] & has_curve(own=True)],
        "lat",
        lambda row: Message(
            "own-curve-other-measure",
            "your curve for mesh {mesh} is not used, as it cannot give {measure}",
            mesh=row["mesh"],
            measure=row["measure"],
        ),
    )


def _warn_of_spare(served: pd.DataFrame, curves: pd.DataFrame, problems: Problems) -> None:
    """A curve that serves nobody matters where some asset has taken another's in its place."""
    wanted = {source for m in served["measure"][~served["own"]].unique() for source in _SOURCES[m]}
    spare = curves[curves["own"].astype(bool) & curves["measure"].isin(wanted)]
    for file, own in spare[~is_in(spare["hazard_id"], served["hazard_id"])].groupby("source_file"):
        problems.warn(
            Message(
                "own-curve-unused",
                "no asset uses {curves}; give a curve's name as an asset's hazard_id, or name the "
                "curve by its mesh code",
                curves=some_names(own["hazard_id"].unique()),
            ),
            file,
        )


def _why_not(hazard_id: str, measure: str, curves: pd.DataFrame) -> Message:
    if held := curves["measure"][curves["hazard_id"] == hazard_id].tolist():
        needed = joined(Phrase(" or "), _SOURCES[measure])
        return Message(
            "curve-other-measure",
            'curve "{hazard_id}" is of {held}, but this asset needs {needed}',
            hazard_id=hazard_id,
            held=", ".join(held),
            needed=needed,
        )
    names = curves["hazard_id"].unique()[:200]
    return Message(
        "curve-not-found",
        'no curve "{hazard_id}" in hazard.files{hint}',
        hazard_id=hazard_id,
        hint=suggestion(hazard_id, names),
    )
