"""`[[checks]]`: a user's own expectations of the tables."""

from pydantic import ConfigDict

from transforms.settings.section import Section


class Check(Section):
    """One expectation of Great Expectations. Any further keys are its arguments."""

    model_config = ConfigDict(extra="allow")

    table: str
    expect: str
    blocking: bool = True
