"""The keys of study.toml. Each kind of asset adds its own."""

from functools import partial
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
)

from georisk.core import limits
from georisk.core.language import Language, Message
from georisk.core.measures import LEVELS
from georisk.core.problems import suggestion
from georisk.core.settings import Settings
from georisk.decide.alternatives import SUBJECTS
from georisk.decide.works import Aim, Budget, Decision
from georisk.hazard.sources import HazardSettings
from georisk.loss.fragility import decode_ladders, state_names
from georisk.models import uncertainty
from georisk.models.kind import Job
from georisk.models.registry import KINDS
from georisk.scenarios.settings import ScenarioSettings
from georisk.site.conversion import SiteSettings
from georisk.study.basis import USUAL_SUBJECTS, Basis, with_basis
from georisk.study.rules import StandardOption
from georisk.study.upkeep import FetchSettings, NowSettings, ServeSettings
from georisk.surroundings.settings import SurroundingsSettings
from georisk.tables.source import Source, as_list

PLAN_KEYS = ("budget_yen", "annual_budget_yen", "programme_years", "plan_for", "decided")
_USUAL_YEARS = 5
_Yen = Annotated[float, Field(ge=0, lt=1e15)]


class AnalysisSettings(Settings):
    basis: Basis = Field(
        "papers",
        description="chooses other settings' defaults: each method as published, or as the "
        "evidence of real damage has it",
    )
    samples: int = Field(
        1024, ge=16, le=limits.SAMPLES, description="realizations, rounded up to a multiple of 8"
    )
    seed: int = Field(0, ge=0, description="of all random draws")
    horizon_years: int = Field(50, ge=1, le=1000, description="of probabilities and benefits")
    discount_rate: float = Field(0.04, ge=0, lt=0.5, description="a year: 0.04 is 4 %")
    pml_return_period: float = Field(475, gt=1, le=1e6, description="years, for NEL and PML")
    budget_yen: float | None = Field(None, ge=0, description="for the plan; by default no limit")
    annual_budget_yen: _Yen | Annotated[list[_Yen], Field(min_length=1, max_length=50)] | None = (
        Field(None, description="makes the plan a programme: one sum, or a list with one a year")
    )
    programme_years: int | None = Field(
        None, ge=1, le=50, description="its length; by default that of the list, or else 5"
    )
    plan_for: Aim = Field(
        "net_benefit",
        description="`loss_avoided` spends a budget even on works that do not repay their cost",
    )
    least_benefit_cost_ratio: float | None = Field(
        None,
        ge=0,
        le=1,
        description="under `loss_avoided`, money is left over rather than spent on a work with a "
        "lower ratio; by default 0.01, or a tenth of the best option's if that is less",
    )
    decided: list[Decision] = Field(
        [], description="works to require or rule out, over what the options themselves say"
    )
    life_yen: float | None = Field(
        None, ge=0, lt=1e15, description="the price of a life in benefits; by default none is set"
    )
    plan_seconds: float = Field(60, gt=0, description="time limit of the plan's solver")

    @field_validator("programme_years")
    @classmethod
    def _matches_budget(cls, years: int | None, info: ValidationInfo) -> int | None:
        yearly_yen = info.data.get("annual_budget_yen")
        if years and isinstance(yearly_yen, list) and len(yearly_yen) != years:
            raise ValueError(
                Message(
                    "programme-years-differ",
                    "is {years}, but annual_budget_yen lists {count}",
                    years=years,
                    count=len(yearly_yen),
                )
            )
        return years

    @field_validator("annual_budget_yen", "programme_years")
    @classmethod
    def _within_horizon(cls, value: object, info: ValidationInfo) -> object:
        years = value if isinstance(value, int) else 0
        if isinstance(value, list):
            years = len(value)
        if years > info.data.get("horizon_years", years):
            raise ValueError(Message("programme-too-long", "reaches beyond horizon_years"))
        return value

    def budget(self) -> Budget:
        """Return the limits on the plan, with one sum for each year of a programme."""
        yearly = [] if self.annual_budget_yen is None else self.annual_budget_yen
        if not isinstance(yearly, list):
            yearly = [yearly] * (self.programme_years or min(_USUAL_YEARS, self.horizon_years))
        least_ratio = self.least_benefit_cost_ratio
        return Budget(
            self.budget_yen, tuple(yearly), self.plan_for, least_ratio, self.discount_rate
        )


class RobustnessSettings(Settings):
    top_n: int = Field(10, ge=1, description="the N of an asset's chance of being in the top N")
    alternatives: list[str] = Field(
        USUAL_SUBJECTS, description=f"the choices to vary, of {', '.join(sorted(SUBJECTS))}"
    )

    @field_validator("alternatives")
    @classmethod
    def _known(cls, subjects: list[str]) -> list[str]:
        for subject in subjects:
            if subject not in SUBJECTS:
                raise ValueError(
                    Message(
                        "choice-unknown",
                        '"{cell}" is unknown{hint}',
                        cell=subject,
                        hint=suggestion(subject, SUBJECTS),
                    )
                )
        return subjects


class ReportSettings(Settings):
    language: Language | None = Field(
        None, description="that report.html opens in, and of the terminal; by default the system's"
    )


def _asset_keys() -> dict[str, Any]:
    """Return the fields of [assets]: one for each kind, and one for each further input."""
    meanings = {"options": "what could be done to each asset"}
    for kind in KINDS.values():
        meanings |= {
            kind.name: f"register of assets: {kind.label.en.lower()}",
            **kind.extras.inputs,
        }
    meanings |= uncertainty.INPUTS
    table_keys = {
        "options",
        *KINDS,
        *uncertainty.INPUTS,
        *(key for kind in KINDS.values() for key in kind.extras.input_columns),
    }

    def field_type(key: str) -> Any:
        allows_boreholes = key in KINDS and KINDS[key].extras.assets_from_inputs is not None
        check = partial(_check_sources, key in table_keys, key in KINDS, allows_boreholes)
        return Annotated[list[Source], BeforeValidator(as_list), AfterValidator(check)]

    return {key: (field_type(key), Field([], description=text)) for key, text in meanings.items()}


def _check_sources(
    is_table: bool, is_register: bool, allows_boreholes: bool, sources: list[Source]
) -> list[Source]:
    """Return the sources, or raise `ValueError` for a direction that their key cannot follow."""
    for source in sources:
        if source.from_boreholes and not allows_boreholes:
            raise ValueError(
                Message(
                    "from-boreholes-unsupported", "cannot be made from boreholes; give its `file`"
                )
            )
        if not is_register and (keys := {"join", "duplicates"} & source.model_fields_set):
            raise ValueError(
                Message("only-for-registers", "`{key}` is only for a list of assets", key=min(keys))
            )
        names_columns = source.columns or source.values or source.where or source.unused
        has_directions = source.model_fields_set != {"file"}
        if (source.from_boreholes and names_columns) or (has_directions and not is_table):
            raise ValueError(
                Message(
                    "logs-have-no-columns",
                    "is read from logs, which have no columns to name or to test",
                )
            )
    return sources


AssetFiles: Any = create_model("AssetFiles", __base__=Settings, **_asset_keys())


class CommonSettings(Settings):
    name: str = Field("", description="shown in the report; by default the folder's name")
    hazard: HazardSettings = HazardSettings()
    assets: AssetFiles = AssetFiles()
    surroundings: SurroundingsSettings = SurroundingsSettings()
    standard_options: list[StandardOption] = Field([], description="options by rule")
    site: SiteSettings = SiteSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    robustness: RobustnessSettings = RobustnessSettings()
    report: ReportSettings = ReportSettings()
    fetch: FetchSettings = FetchSettings()
    serve: ServeSettings = ServeSettings()
    now: NowSettings = NowSettings()

    def of_kind(self, kind: str) -> Settings:
        section: Settings = getattr(self, kind)
        return section

    def job(self, kind: str, measure: str, states: str) -> Job:
        """Return what a kind's model needs, besides its rows, to compute their fragility."""
        names = state_names(decode_ladders(states))
        analysis = self.analysis
        return Job(
            measure, LEVELS[measure], names, analysis.samples, analysis.seed, self.of_kind(kind)
        )

    @property
    def basis_named(self) -> bool:
        return "basis" in self.analysis.model_fields_set

    def defaults(self) -> "CommonSettings":
        """Return the settings of a study that names this basis and nothing else."""
        return self.model_validate(with_basis({"analysis": {"basis": self.analysis.basis}}))

    def sources(self, key: str) -> list[Source]:
        """Return what the study lists under one key of [assets]."""
        return list(getattr(self.assets, key))


_kind_sections: dict[str, Any] = {
    kind.name: (kind.settings, kind.settings()) for kind in KINDS.values()
}
StudySettings: type[CommonSettings] = create_model(
    "StudySettings", __base__=CommonSettings, **_kind_sections
)
