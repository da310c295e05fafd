"""Every table that a run offers."""

from collections.abc import Callable, Iterator

import pandas as pd

from georisk.decide.current import CURRENT
from georisk.decide.economics import OPTIONS
from georisk.decide.firmness import ALTERNATIVES, ROBUSTNESS
from georisk.decide.payments import PAYMENTS, PROGRAMME
from georisk.decide.plan import BUDGET, PLAN
from georisk.decide.ranking import LIVES, RANKING
from georisk.decide.surveys import SURVEYS
from georisk.decide.totals import GROUPS, TOTALS
from georisk.hazard.sources import HAZARD_TABLES
from georisk.loss.risk import RISK
from georisk.loss.years import LOSS_BY_YEAR
from georisk.models.registry import KINDS
from georisk.models.uncertainty import DOUBTS
from georisk.results import assets, curves
from georisk.results.changes import CHANGES
from georisk.results.stored import StoredRun
from georisk.scenarios import tables as scenarios
from georisk.study.disclosure import ASSUMPTIONS, COLUMNS, PROBLEMS

# Flat files in `latest/` and in each run's folder.
PUBLISHED = (
    RANKING,
    LIVES,
    OPTIONS,
    PLAN,
    PROGRAMME,
    PAYMENTS,
    BUDGET,
    SURVEYS,
    TOTALS,
    GROUPS,
    ROBUSTNESS,
    CHANGES,
    PROBLEMS,
    COLUMNS,
    ASSUMPTIONS,
    CURRENT,
    *scenarios.PUBLISHED,
)

# Worked out on request from the stored curves.
BY_LEVEL: dict[str, Callable[[StoredRun], Iterator[pd.DataFrame]]] = {
    curves.HAZARD.name: curves.hazard,
    curves.SITE.name: curves.site,
    curves.FRAGILITY.name: curves.fragility,
    curves.LOSS.name: curves.loss,
    curves.RISK_CURVES.name: curves.risk_curves,
}

_PUBLIC_HAZARD = ("rainfall", "annual_maxima", "rain_fits")

SCHEMAS = {
    schema.name: schema
    for schema in (
        *PUBLISHED,
        RISK,
        LOSS_BY_YEAR,
        ALTERNATIVES,
        DOUBTS,
        curves.HAZARD,
        *(schema for schema in HAZARD_TABLES if schema.name in _PUBLIC_HAZARD),
        curves.SITE,
        curves.FRAGILITY,
        curves.LOSS,
        curves.RISK_CURVES,
        *scenarios.ON_REQUEST,
        *(view.schema for view in assets.VIEWS),
        *(schema for kind in KINDS.values() for schema in kind.extras.tables),
        *(view.schema for kind in KINDS.values() for view in kind.extras.views),
        *(view.schema for kind in KINDS.values() for view in kind.extras.kind_views),
    )
}
