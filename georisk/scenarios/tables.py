"""The tables of the events and portfolio stages."""

from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema

_ASSET = {"asset_id": (TEXT, "the asset, as it stands")}
_SOURCE = {"source": (TEXT, "J-SHIS code of the family of earthquakes, or `scenarios table`")}
_EVENT = {
    "event": (TEXT, "the earthquake"),
    **_SOURCE,
    "magnitude": (NUMBER, "as its table gives it"),
    "annual_probability": (NUMBER, "of its occurring"),
}
_SCOPE = {
    "scope": (TEXT, "`study` for all assets together, or `group`"),
    "group": (TEXT, "blank for the whole study"),
}

EVENTS = TableSchema(
    "events",
    "Each asset's earthquakes, strongest first: its event risk curve",
    {
        **_ASSET,
        **_EVENT,
        "distance_km": (NUMBER, "shortest, to the rupture, where its shape is known"),
        "measure": (TEXT, "of the asset's model"),
        "level": (NUMBER, "median shaking at the asset"),
        "exceedance_probability": (NUMBER, "of this or any stronger event in a year, shown or not"),
        "nel_ratio": (NUMBER, "mean loss at `level`, as a ratio like that of the ranking"),
        "pml_ratio": (NUMBER, "90 % loss at `level`, likewise"),
        "annual_loss_yen": (NUMBER, "from this earthquake, with the scatter of shaking"),
        "loss_share": (NUMBER, "of the asset's annual loss from the whole event set"),
    },
)
EVENT_SHARES = TableSchema(
    "event_shares",
    "Each asset's annual loss by family of earthquakes",
    {
        **_ASSET,
        **_SOURCE,
        "annual_loss_yen": (NUMBER, "from all of that family's events"),
        "coverage": (NUMBER, "that loss over the asset's annual loss in the ranking"),
    },
)
EVENT_LOSSES = TableSchema(
    "event_losses",
    "What each earthquake does to the whole study, costliest a year first",
    {
        "number": (INTEGER, "its place in this run's event set"),
        **_EVENT,
        "assets": (INTEGER, "that it shakes"),
        "mean_loss_yen": (NUMBER, "if it happens"),
        "annual_loss_yen": (NUMBER, "that times its annual rate"),
    },
)
EVENT_SOURCES = TableSchema(
    "event_sources",
    "Which sources of earthquakes the event set covers, and which it lacks",
    {
        "source": (TEXT, "a family of earthquakes, a fault or a file"),
        "status": (TEXT, "`covered`, `out of reach` or `lacking`"),
        "events": (INTEGER, "that shake an asset"),
        "annual_loss_yen": (NUMBER, "from them; blank for what is lacking"),
        "note": (TEXT, "what it is, or what is missing"),
    },
)
PORTFOLIO = TableSchema(
    "portfolio",
    "Loss of the whole study and of each group, from the event set",
    {
        **_SCOPE,
        "assets": (INTEGER, "that an event shakes; only these count here"),
        "annual_loss_yen": (NUMBER, "expected loss a year, as sampled"),
        "annual_loss_se_yen": (NUMBER, "its standard error"),
        "assets_annual_loss_yen": (NUMBER, "the same without sampling: its assets' means, added"),
        "coverage": (NUMBER, "that sum over all its seismic assets' annual loss in the ranking"),
        "pml_yen": (NUMBER, "the loss that one earthquake reaches once in `pml_return_period`"),
        "pml_se_yen": (NUMBER, "its standard error"),
        "pml_ratio": (NUMBER, "`pml_yen` over the value of these assets"),
        "annual_cut_probability": (NUMBER, "that an earthquake makes any of them fail in a year"),
        "horizon_cut_probability": (NUMBER, "the same within `horizon_years`"),
    },
)
PORTFOLIO_CURVES = TableSchema(
    "portfolio_curves",
    "Loss exceedance curves of the whole study and of each group",
    {
        **_SCOPE,
        "return_period_years": (NUMBER, "1 over the probability"),
        "exceedance_probability": (NUMBER, "that a year's worst earthquake costs this or more"),
        "loss_yen": (NUMBER, "in one earthquake"),
    },
)


def _without_coverage(name: str, schema: TableSchema) -> TableSchema:
    columns = {column: kind for column, kind in schema.columns.items() if column != "coverage"}
    return TableSchema(name, schema.doc, columns)


# Stored apart from `coverage`, so that a new hazard curve repeats none of the work behind them.
SOURCE_LOSSES = _without_coverage("source_losses", EVENT_SHARES)
GROUP_LOSSES = _without_coverage("group_losses", PORTFOLIO)


PUBLISHED = (EVENT_SOURCES, PORTFOLIO, PORTFOLIO_CURVES)
ON_REQUEST = (EVENTS, EVENT_LOSSES, EVENT_SHARES)
ALL = (*PUBLISHED, *ON_REQUEST, SOURCE_LOSSES, GROUP_LOSSES)
