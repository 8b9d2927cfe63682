"""`[[databases]]`: queries whose results are taken in as files are."""

from transforms.settings.section import Section


class Database(Section):
    """One query. `url_env` names the environment variable that holds its SQLAlchemy URL."""

    name: str
    url_env: str
    query: str
    keep_deleted: bool = False
