"""`[[databases]]`: queries whose results are taken in as files are.

A URL may hold a password, and may be pasted in the wrong place. So no message here repeats a value.
"""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, field_validator

from transforms.settings.section import Section

# The variable by which `serve` tells its runs the folder that a relative SQLite path starts from.
STARTED_IN = "METROLIFE_STARTED_IN"
_NAME = re.compile(r"\w([\w .-]{0,98}\w)?")
_VARIABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class Database(Section):
    """One query. `url_env` names the environment variable that holds its SQLAlchemy URL."""

    name: str
    url_env: str
    query: str
    keep_deleted: bool = False

    @field_validator("name", mode="before")
    @classmethod
    def _plain_name(cls, name: object) -> object:
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise ValueError('give a short name of letters, digits and dashes, such as "shop"')
        return name

    @field_validator("url_env", mode="before")
    @classmethod
    def _no_url(cls, variable: object) -> object:
        if not (isinstance(variable, str) and _VARIABLE.fullmatch(variable)):
            raise ValueError(
                'give the name of an environment variable, such as "SHOP_URL", and put the URL '
                "in that variable. The settings are stored with each build, so they must hold no "
                "password"
            )
        return variable

    @field_validator("query")
    @classmethod
    def _some_query(cls, query: str) -> str:
        if not query.strip(" \t\r\n;"):
            raise ValueError('give a query, such as "SELECT * FROM meter_tests"')
        return query


def _tables(entries: object) -> object:
    if not (isinstance(entries, list) and all(isinstance(e, dict | Database) for e in entries)):
        raise ValueError("write each as [[databases]], in double brackets, above its keys")
    return entries


def _each_name_once(databases: list[Database]) -> list[Database]:
    names = [database.name.casefold() for database in databases]
    for database in databases:
        if names.count(database.name.casefold()) > 1:
            raise ValueError(f'two are named "{database.name}"; give each a name of its own')
    return databases


Databases = Annotated[list[Database], BeforeValidator(_tables), AfterValidator(_each_name_once)]
