"""Place the assets that have an address and no position at their town's point."""

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import Problems
from georisk.models.kind import BY_ADDRESS, PLACE_LOG_SD
from georisk.study.load import KindStudy
from georisk.study.sources import table_files
from georisk.surroundings.addresses import Gazetteer
from georisk.tables.assumed import assume
from georisk.tables.files import StudyFiles


def placed_by_address(
    assets: pd.DataFrame, study: KindStudy, files: StudyFiles, problems: Problems
) -> pd.DataFrame:
    """Return the assets with each blank position filled from its address, where that is found.

    `PLACE_LOG_SD` is added for those whose ground is then looked up at the town's point.
    """
    is_sought = assets["address"].notna() & assets["lat"].isna() & assets["lon"].isna()
    if not study.gazetteer or not is_sought.any():
        return assets
    tables = table_files(files, "surroundings.addresses", study.gazetteer, problems)
    gazetteer = Gazetteer(tables, problems)
    assets = assets.assign(has_gazetteer=True)
    for file, sought in assets[is_sought].groupby("source_file"):
        towns, municipality = gazetteer.find(sought["address"].unique().tolist())
        placed = sought["address"][sought["address"].isin(towns)]
        if len(placed):
            assets.loc[placed.index, ["lat", "lon"]] = [towns[address] for address in placed]
            problems.warn(_placed_message(len(placed), municipality), file, column="address")
    is_placed = is_sought & assets["lat"].notna()
    takes_ground = assets[["hazard_id", "arv", "avs30_m_s", "landform"]].isna().all(axis=1)
    assets[PLACE_LOG_SD] = study.address_log_sd * (is_placed & takes_ground)
    return assume(assets, is_placed, BY_ADDRESS)


def _placed_message(count: int, municipality: str) -> Message:
    message = Message(
        "placed-by-address",
        "{count:,} asset(s) stand at their town's point, about a kilometre out, and may take the "
        "wrong ground. Their ranges are wider for it; give `lat` and `lon` to those that rank high",
        count=count,
    )
    if not municipality:
        return message
    return message + Phrase(
        ". Addresses that name no municipality were taken to be in {municipality}",
        municipality=municipality,
    )
