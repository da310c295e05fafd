"""Surface-ground files: landform, AVS30 and amplification of each 250 m cell."""

from collections.abc import Collection, Sequence

import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.mesh import surrounding_meshes
from georisk.core.problems import Problems
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.jshis.lines import MESH, scan
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile

BEDROCK_M_S = 400.0
ARV_EXPONENT = 0.852

GROUND = TableSchema(
    "ground",
    "J-SHIS surface ground at and round the assets",
    {
        "mesh": (TEXT, "250 m cell"),
        "jcode": (INTEGER, "landform class"),
        "avs30_m_s": (NUMBER, "mean shear-wave velocity of the top 30 m; 0 over water"),
        "arv": (NUMBER, "amplification of PGV from bedrock of Vs 400; 0 over water"),
        "source_file": (TEXT, "where it was read"),
        "source_row": (INTEGER, "its line there"),
    },
)

COLUMNS = (
    MESH,
    Column("JCODE", "landform class", "integer", required=True, at_least=0, at_most=99),
    Column("AVS", "AVS30, m/s", required=True, at_least=0, at_most=5000, what="an AVS30"),
    Column("ARV", "amplification", required=True, at_least=0, at_most=10, what="an amplification"),
)


def amplification(avs30_m_s: Floats, exponent: float = ARV_EXPONENT) -> Floats:
    """Return ARV, the ratio of PGV at the surface to PGV on J-SHIS's bedrock."""
    return (BEDROCK_M_S / avs30_m_s) ** exponent


def read_ground(
    files: Sequence[SourceFile], cells: Collection[str], problems: Problems
) -> pd.DataFrame:
    """Return the rows in and next to the 1 km meshes of `cells`, each from the latest version."""
    if not files:
        return GROUND.empty()
    meshes = surrounding_meshes(cells)

    def read(file: SourceFile) -> pd.DataFrame:
        version = int(name_parts(file, "ground").get("version", 0))
        return scan(file, COLUMNS, meshes).assign(version=version)

    tables = problems.each(read, files)
    if not tables:
        return GROUND.empty()
    rows = pd.concat(tables, ignore_index=True)
    if rows["CODE"].duplicated().any():
        rows = _one_row_per_cell(rows, problems)
    names = {"CODE": "mesh", "JCODE": "jcode", "AVS": "avs30_m_s", "ARV": "arv"}
    ground = rows.rename(columns=names).astype({"jcode": int})
    return ground[list(GROUND.columns)].sort_values("mesh", ignore_index=True)


def _one_row_per_cell(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Keep each cell's latest version. Two rows of that version must agree."""
    is_latest = rows["version"] == rows.groupby("CODE")["version"].transform("max")
    for file_name, count in rows.loc[~is_latest, "source_file"].value_counts().items():
        message = Message(
            "ground-superseded",
            "{count} of its cells were passed over for a later version of them",
            count=count,
        )
        problems.warn(message, file_name)
    rows = rows[is_latest].drop_duplicates([column.name for column in COLUMNS])
    problems.error_at(
        rows[rows.duplicated("CODE")].drop_duplicates("source_file"),
        "CODE",
        lambda row: Message(
            "ground-cell-twice",
            "cell {mesh} was given before with other values; keep one file",
            mesh=row["CODE"],
        ),
    )
    return rows.drop_duplicates("CODE")
