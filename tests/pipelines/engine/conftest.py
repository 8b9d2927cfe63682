from datetime import date
from uuid import uuid4

import pytest

from pipelines.engine import publish, storage
from pipelines.engine.draft import Draft
from pipelines.engine.stages import STAGES
from transforms.home import Home
from transforms.home.intake import take_in


@pytest.fixture(scope="session")
def build():
    """Builds and publishes with the engine alone, which is quick: no Dagster and no checks."""

    def run(root, *files, as_of="2024-01-01"):
        home = Home.open(root)
        with home.locked(print):
            take_in(home, files, print)
            draft = Draft.begin(home, str(uuid4()), date.fromisoformat(as_of))
            for stage in STAGES:
                stage.share(draft)
                stage.end(draft)
            storage.write_warehouse(draft)
            publish.publish(draft)
            publish.prune(draft)
        return draft

    return run
