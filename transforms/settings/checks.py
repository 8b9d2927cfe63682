"""`[[checks]]`: a user's own expectations of the tables."""

import json
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from transforms.settings.section import Section
from transforms.tables import TABLES

# The arguments in which Great Expectations takes the names of the columns to check.
_NAMING_COLUMNS = ("column", "column_A", "column_B", "column_list")


class Check(Section):
    """One expectation of Great Expectations. Any further keys are its arguments."""

    model_config = ConfigDict(extra="allow")

    table: str
    expect: str
    blocking: bool = True

    @property
    def arguments(self) -> dict[str, Any]:
        """What the expectation is given."""
        return dict(self.model_extra or {})

    @property
    def columns(self) -> list[str]:
        """The columns that it checks."""
        given = [self.arguments[name] for name in _NAMING_COLUMNS if name in self.arguments]
        return [str(name) for each in given for name in (each if type(each) is list else [each])]

    @property
    def wording(self) -> str:
        """The check as `validations` names it."""
        arguments = (
            f"{name}={json.dumps(value, default=str, ensure_ascii=False)}"
            for name, value in self.arguments.items()
        )
        return f"{self.expect}({', '.join(arguments)})"

    @model_validator(mode="after")
    def _names_what_exists(self) -> Self:
        if self.table not in TABLES:
            raise ValueError(f'there is no table "{self.table}"; {_choice(self.table, TABLES)}')
        known = TABLES[self.table].schema.names()
        for name in self.columns:
            if name not in known:
                raise ValueError(f'{self.table} has no column "{name}"; {_choice(name, known)}')
        return self


def _choice(name: str, known: Collection[str]) -> str:
    nearest = get_close_matches(name, known, n=1)
    return f'the nearest is "{nearest[0]}"' if nearest else f"choose from {', '.join(known)}"
