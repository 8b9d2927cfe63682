"""The keys of metrolife.toml."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from transforms.identity import fold
from transforms.settings.checks import Check
from transforms.settings.databases import Databases
from transforms.settings.error_limits import LimitSetting
from transforms.settings.method_inputs import Channel, MethodInputs
from transforms.settings.prices import Prices
from transforms.settings.schemes import Scheme, SchemeOptions, check_choice
from transforms.settings.section import Positive, Section
from transforms.settings.sources import Source

Level = Annotated[float, Field(ge=0.5, lt=1)]
Years = Annotated[float, Field(gt=0, le=100)]


class ModelSettings(MethodInputs):
    """`[models.NAME]`."""

    target: Level | None = None
    interval_years: Years | None = None
    past_interval_years: Years | None = None
    max_interval_years: Years | None = None
    limit: LimitSetting | None = None
    limits: dict[str, LimitSetting] = Field(default_factory=dict)
    renewal: Literal["if-failed", "always"] = "if-failed"
    simulated: bool = False
    prices: Prices = Prices()
    weights: dict[str, Positive] = Field(default_factory=dict)
    max_life_years: Years | None = None
    sampling: bool = True
    may_extend: bool = False
    scheme: str | None = None
    scheme_options: SchemeOptions = SchemeOptions()
    removals: Literal["suspect", "unrelated"] = "suspect"
    reinstalled: Literal["moved", "new"] | None = None
    split_by: tuple[Literal["region", "bench", "variant", "manufacturer"], ...] = ()
    category: str | None = None


class Execution(Section):
    """`[execution]`: where Dagster runs the steps."""

    executor: Literal["in-process", "multiprocess", "dask"] = "in-process"
    groups: Annotated[int, Field(ge=1, le=256)] | None = None
    scheduler: str | None = None

    @property
    def group_count(self) -> int:
        """How many steps share each stage's work."""
        return self.groups or (1 if self.executor == "in-process" else 2)


class Settings(Section):
    """The whole of metrolife.toml."""

    target: Level = 0.95
    confidence: Level = 0.95
    models: dict[str, ModelSettings] = Field(default_factory=dict)
    sources: list[Source] = Field(default_factory=list)
    channels: dict[str, Channel] = Field(default_factory=dict)
    schedule: str = "0 5 1 * *"
    memory_limit: Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[MG]i?B$")] = "3GB"
    execution: Execution = Execution()
    lead_years: Annotated[float, Field(ge=0, le=10)] = 1
    prices: Prices = Prices()
    schemes: dict[str, Scheme] = Field(default_factory=dict)
    databases: Databases = Field(default_factory=list)
    checks: list[Check] = Field(default_factory=list)

    @field_validator("schedule")
    @classmethod
    def _cron_line(cls, line: str) -> str:
        if len(line.split()) != 5 and not line.startswith("@"):
            raise ValueError('a cron line has five fields, such as "0 5 1 * *"')
        return line

    @model_validator(mode="after")
    def _each_model_once(self) -> Self:
        seen: dict[str, str] = {}
        for name in self.models:
            if (first := seen.setdefault(fold(name), name)) != name:
                raise ValueError(f'models "{first}" and "{name}" are one model; merge the two')
        return self

    @model_validator(mode="after")
    def _schemes_can_be_followed(self) -> Self:
        for name, model in self.models.items():
            check_choice(name, model.scheme, model.scheme_options, self.schemes)
        return self

    @cached_property
    def models_by_key(self) -> dict[str, ModelSettings]:
        """The models' settings under their folded names."""
        return {fold(name): model for name, model in self.models.items()}

    @property
    def memory_bytes(self) -> int:
        """`memory_limit` as a number; at least what the program needs to start."""
        unit = self.memory_limit.lstrip("0123456789. ")
        scale = {"MB": 10**6, "GB": 10**9, "MiB": 2**20, "GiB": 2**30}[unit]
        return max(int(float(self.memory_limit.removesuffix(unit)) * scale), 256 * 10**6)

    def model(self, name: str) -> ModelSettings:
        """The settings of a model under any spelling; the defaults when it has none."""
        return self.models_by_key.get(fold(name), _NO_SETTINGS)

    def target_of(self, name: str) -> float:
        """The reliability that a model must hold."""
        return self.model(name).target or self.target


_NO_SETTINGS = ModelSettings()
