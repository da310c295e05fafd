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

BEDROCK_M_S, ARV_EXPONENT = 400.0, 0.852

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
    """ARV: surface PGV over PGV on J-SHIS's bedrock."""
    return (BEDROCK_M_S / avs30_m_s) ** exponent


def read_ground(
    files: Sequence[SourceFile], cells: Collection[str], problems: Problems
) -> pd.DataFrame:
    """The rows in and next to the 1 km meshes of `cells`, each from the latest version."""
    meshes = surrounding_meshes(cells)

    def read(file: SourceFile) -> pd.DataFrame:
        version = int(name_parts(file, "ground").get("version", 0))
        return scan(file, COLUMNS, meshes).assign(version=version)

    if not (tables := problems.each(read, files)):
        return GROUND.empty()
    rows = pd.concat(tables, ignore_index=True)
    latest = rows["version"] == rows.groupby("CODE")["version"].transform("max")
    for name, count in rows.loc[~latest, "source_file"].value_counts().items():
        problems.warn(
            Message(
                "ground-superseded",
                "{count} of its cells were passed over for a later version of them",
                count=count,
            ),
            name,
        )
    rows = rows[latest].drop_duplicates([column.name for column in COLUMNS])
    problems.error_at(
        rows[rows.duplicated("CODE")].drop_duplicates("source_file"),
        "CODE",
        lambda row: Message(
            "ground-cell-twice",
            "cell {mesh} was given before with other values; keep one file",
            mesh=row["CODE"],
        ),
    )
    names = {"CODE": "mesh", "JCODE": "jcode", "AVS": "avs30_m_s", "ARV": "arv"}
    ground = rows.drop_duplicates("CODE").rename(columns=names).astype({"jcode": int})
    return ground[list(GROUND.columns)].sort_values("mesh", ignore_index=True)
