"""The columns of a list of ponds, the settings, and the tables of results."""

from typing import Literal

from pydantic import Field

from georisk.core.language import Phrase
from georisk.core.schema import INTEGER, NUMBER, NUMBERS, TEXT, TableSchema
from georisk.core.settings import Settings, keep_omitted_defaults
from georisk.models.earthfills.section import CORRELATION_X_M, CORRELATION_Z_M, Pond, Soil
from georisk.models.earthfills.sliding import Sliding
from georisk.models.earthfills.standard import UNIFORM_M, StandardPond
from georisk.models.kind import Idle
from georisk.models.lives import NOBODY, life_columns
from georisk.tables.columns import Column

SCREENING_METHODS = ("modified_fellenius", "fellenius", "bishop")

# fmt: off
SHAPE = (
    Column("height_m", "height of the embankment above its base", above=0, at_most=100,
           aliases=("堤高",), what="an embankment's height", unknown_numbers=True,
           meanings=("(堤体?|堤防|ため池)の?高さ?|(dam|embankment)heightm", "高さ")),
    Column("crest_width_m", "width of the crest", at_least=0.1, at_most=100,
           aliases=("堤頂幅", "天端幅"), what="a crest's width", unknown_numbers=True),
    Column("upstream_slope", "run per rise: 2, 1:2 or 2割", "gradient", at_least=0.2, at_most=10,
           meanings=("(上流側?|表|前)(法面?|のり面?)?勾配|upstreamslopes",),
           aliases=("上流法勾配", "上流勾配"), what="a run per rise"),
    Column("downstream_slope", "run per rise", "gradient", at_least=0.2, at_most=10,
           meanings=("(下流側?|裏|後)(法面?|のり面?)?勾配|downstreamslopes",),
           aliases=("下流法勾配", "下流勾配"), what="a run per rise"),
    Column("foundation_depth_m", "depth of firm, impervious ground below the base", at_least=0,
           at_most=50, aliases=("基礎層厚",), what="a foundation's depth"),
)

SOIL = (
    Column("unit_weight_kn_m3", "total unit weight of fill and foundation", at_least=10,
           at_most=30, aliases=("単位体積重量",), what="a soil's unit weight"),
    Column("cohesion_kpa", "mean cohesion c'", at_least=0, at_most=1000,
           aliases=("粘着力",), telltale="粘着|(?i:cohesion)|^c['′(]", what="a soil's cohesion"),
    Column("cohesion_cov", "coefficient of variation of c'", at_least=0, at_most=1,
           default=Soil.model_fields["cohesion_cov"].default,
           aliases=("粘着力の変動係数",), what="a coefficient of variation"),
    Column("friction_deg", "mean friction angle φ'; if blank, φ' comes from soundings", at_least=0,
           at_most=55, aliases=("内部摩擦角",), telltale="摩擦|(?i:friction)|^[φΦ]",
           what="a friction angle"),
    Column("friction_cov", "coefficient of variation of `friction_deg` (assumed)", at_least=0,
           at_most=1, default=Soil.model_fields["friction_cov"].default,
           aliases=("内部摩擦角の変動係数",), what="a coefficient of variation"),
    Column("permeability_m_s", "matters only beside that of a core or berm (assumed)",
           at_least=1e-11, at_most=1, default=Soil.model_fields["permeability_m_s"].default,
           aliases=("透水係数",), what="a permeability"),
    Column("shear_velocity_m_s", "`dynamic`: shear wave velocity in strong shaking (assumed)",
           at_least=30, at_most=3000, default=Soil.model_fields["shear_velocity_m_s"].default,
           aliases=("せん断波速度",), what="a shear wave velocity"),
)

REPAIRS = (
    Column("water_level_m", "reservoir level above the base; 0 is dry", usual=True,
           meanings=("(常時)?(満水|貯水)水?深|(full)?waterdepthm",),
           at_least=0, aliases=("貯水位",), telltale="水位", what="a water level"),
    Column("core_width_m", "horizontal width of a front core; 0 is none", default=0, at_least=0,
           at_most=50, aliases=("前刃金幅",), what="a core's width"),
    Column("berm_width_m", "width of a berm on the downstream toe; 0 is none", default=0,
           at_least=0, at_most=100, aliases=("押え盛土幅",), what="a berm's width"),
    Column("berm_height_m", "its height above the toe", default=0, at_least=0, at_most=100,
           aliases=("押え盛土高",), what="a berm's height"),
)

ANALYSIS = (
    Column("correlation_x_m", "distance over which correlation falls to 1/e, across the section",
           default=CORRELATION_X_M, above=0, aliases=("水平相関距離",), what="a distance"),
    Column("correlation_z_m", "the same, vertically", default=CORRELATION_Z_M, above=0,
           aliases=("鉛直相関距離",), what="a distance"),
    Column("cross_correlation", "between the Gaussian fields behind c' and φ'", default=0,
           at_least=-1, at_most=1, aliases=("相互相関係数",), what="a correlation"),
    Column("distribution", "of c' and of `friction_deg`", "text", default="lognormal",
           choices=("lognormal", "normal"), aliases=("確率分布",)),
    Column("method", "a pseudo-static method, or the response to a wave", "text",
           default=SCREENING_METHODS[0], choices=(*SCREENING_METHODS, "dynamic"),
           aliases=("解析法",)),
)

COLUMNS = (
    *SHAPE, *SOIL, *REPAIRS, *ANALYSIS,
    Column("crest_length_m", "length of the crest, for a blank `value_yen`", above=0,
           at_most=20_000, incidental=True, what="a crest's length", unknown_numbers=True,
           meanings=("(堤頂|堤体?|堤防|天端)(長さ?|延長)|(dam|embankment)lengthm",)),
    Column("storage_m3", "what the pond holds, for `downstream_yen_per_m3`", at_least=0, below=1e10,
           meanings=("総貯水容?量", "貯水容?量|capacitym3", "有効貯水容?量"), incidental=True,
           what="a volume", unknown_numbers=True),
    Column("section_file", "TOML file of zones and materials, in place of the shape and soil",
           "text", aliases=("断面ファイル",)),
    Column("wave_file", "`dynamic`: the design wave: two columns, or a JMA, K-NET or AT2 file",
           "text", aliases=("入力地震波",)),
    Column("wave_component", "of a `wave_file` that has both; blank takes the stronger", "text",
           choices=("ns", "ew")),
    Column("slip_loss_ratio", "cost of repairing a slip, over `value_yen` (assumed)", default=0.3,
           at_least=0, at_most=1, aliases=("復旧費率",), what="a ratio"),
    Column("p_breach", "chance that a slip lets the reservoir out. The default is assumed; the "
           "standard pond has its own, and `earthfills.breach` can replace both", "probability",
           default=0.3, aliases=("決壊確率",)),
    Column("downstream_loss_yen", "loss below the pond if it breaches; blank counts as 0",
           at_least=0, aliases=("下流被害額", "想定被害額"), what="an amount"),
    *life_columns("people_downstream", "in the path of its flood",
                  "(下流|浸水(想定)?区域内?|想定被災)(人口|人数|者数)", "if it breaches"),
)

# fmt: on

# Assumed: compacted clay, and compacted sandy fill that drains freely.
_NEW_SOILS = {
    "core": Soil(
        unit_weight_kn_m3=19, cohesion_kpa=15, cohesion_cov=0.2, friction_deg=28,
        permeability_m_s=1e-7,
    ),
    "berm": Soil(unit_weight_kn_m3=19, cohesion_kpa=10, friction_deg=35, permeability_m_s=1e-4),
}  # fmt: skip


class EarthfillSettings(Settings):
    n_at_surface: float = Field(1.89, ge=0, le=50, description="mean sounding N at depth 0")
    n_per_m: float = Field(0.157, ge=0, le=10, description="its rise with each metre of depth")
    n_sd: float = Field(1.24, gt=0, le=20, description="standard deviation of N about that trend")
    n_nugget: float = Field(
        0.396, ge=0, le=1, description="share of N's variance that no two cells have in common"
    )
    n_conversion_cov: float = Field(
        0.354, ge=0, le=1, description="error in converting sounding N to SPT N"
    )
    friction_conversion_sd_deg: float = Field(
        5.3, ge=0, le=15, description="error in converting SPT N to φ'"
    )
    conversion_errors: Literal["whole", "by_cell"] = Field(
        "whole", description="both errors are drawn once for a whole soil (assumed), or by cell"
    )
    max_n1: float = Field(
        20.0, gt=0, le=100, description="cap on N1, which is unbounded near the surface (assumed)"
    )
    cell_width_m: float = Field(1.0, ge=0.1, le=10, description="width of a random field's cells")
    cell_height_m: float = Field(0.25, ge=0.05, le=5, description="their height")
    circles: int = Field(1500, ge=200, le=20_000, description="slip circles, over both faces")
    slices: int = Field(100, ge=10, le=200, description="slices in each circle")
    min_slip_depth_m: float = Field(
        1.0, ge=0.1, le=20, description="a shallower slip is not counted as damage (assumed)"
    )
    seismic_factor: float = Field(
        1.0, gt=0, le=3, description="pseudo-static kh as a multiple of PGA/g (assumed)"
    )
    static_failures: Literal["exclude", "count"] = Field(
        "exclude",
        description="realizations in which the pond as it stands could not stand are left out, "
        "or count as slips at every level",
    )
    damping_ratio: float = Field(
        0.1, ge=0.01, le=0.5, description="`dynamic`: damping of every mode (assumed)"
    )
    poisson_ratio: float = Field(
        0.35, ge=0, le=0.49, description="`dynamic`: Poisson's ratio of every soil (assumed)"
    )
    downstream_yen_per_m3: float | None = Field(
        None, ge=0, description="times `storage_m3`, for a blank `downstream_loss_yen`"
    )
    breach: Literal["share", "sliding"] = Field(
        "share",
        description="where `p_breach` is blank, a fixed share of slips breach, or those that "
        "slide through the freeboard",
    )
    sliding: Sliding = Sliding()
    standard: StandardPond = StandardPond()
    core: Soil = Field(_NEW_SOILS["core"], description="soil of a front core (assumed)")
    core_strength: Literal["own", "at_least_fill"] = Field(
        "own",
        description="the core's default c' and φ' stand, or rise to those of a stronger fill",
    )
    berm: Soil = Field(_NEW_SOILS["berm"], description="soil of a berm (assumed)")

    def for_pond(self, pond: Pond) -> "EarthfillSettings":
        """Return one pond's settings. The standard soil is uniform, so its cells are large."""
        is_uniform = min(pond.correlation_x_m, pond.correlation_z_m) >= UNIFORM_M
        if pond.withstood_gal is None or not is_uniform:
            return self
        return self.model_copy(update={"cell_width_m": 10.0, "cell_height_m": 5.0})

    def core_in(self, fill: Soil) -> Soil:
        """Return the soil of a core that replaces this fill. A stated strength always stands."""
        if self.core_strength == "own":
            return self.core
        raised = {
            name: max(assumed, getattr(fill, name) or 0)
            for name in ("cohesion_kpa", "friction_deg")
            if (assumed := getattr(_NEW_SOILS["core"], name)) == getattr(self.core, name)
        }
        return self.core.model_copy(update=raised)

    _keep_what_is_not_given = keep_omitted_defaults("core", "berm")


SLIPS = TableSchema(
    "pond_slips",
    "Each face of each pond, with its critical circle in the pond's median realization",
    {
        "asset_id": (TEXT, "the pond"),
        "option": (TEXT, "`as_is`, or the repair"),
        "face": (TEXT, "`upstream` or `downstream`"),
        "safety_factor": (NUMBER, "with no shaking and no scatter in strength"),
        "static_failure_probability": (NUMBER, "share of all realizations that fail unshaken"),
        "median_pga_gal": (NUMBER, "acceleration at which this face slips in half of them"),
        "realization": (INTEGER, "the number of the pond's median realization"),
        "centre_x_m": (NUMBER, "centre of the circle"),
        "centre_z_m": (NUMBER, "its height"),
        "radius_m": (NUMBER, "its radius"),
        "head_x_m": (NUMBER, "where it leaves the ground, at the top"),
        "foot_x_m": (NUMBER, "where it comes out"),
    },
)

DRAWINGS = TableSchema(
    "pond_drawings",
    "What each pond's chart shows within its section: the water, and φ' in the median realization",
    {
        "asset_id": (TEXT, "the pond"),
        "option": (TEXT, "`as_is`, or the repair"),
        "phreatic_x_m": (NUMBERS, "points of the phreatic line, with a blank after each piece"),
        "phreatic_z_m": (NUMBERS, "their heights"),
        "cell_x_m": (NUMBERS, "the middle of each column of cells; none for the standard soil"),
        "cell_z_m": (NUMBERS, "that of each row"),
        "friction_deg": (NUMBERS, "φ' of each cell, row after row; blank above the ground"),
    },
)

IDLE = (
    NOBODY,
    Idle(
        lambda rows: rows["section_file"].notna(),
        Phrase("beside a section_file"),
        [column.name for column in (*SHAPE[1:], *SOIL)],
    ),
    Idle(
        lambda rows: rows["method"] != "dynamic",
        Phrase("unless `method` is dynamic"),
        ("wave_file", "wave_component", "shear_velocity_m_s"),
        ("damping_ratio", "poisson_ratio"),
    ),
    Idle(
        lambda rows: rows["storage_m3"].isna(),
        Phrase("without storage_m3"),
        settings=["downstream_yen_per_m3"],
    ),
    Idle.whenever("breach", "share", settings=["sliding"]),
)
