"""What every step is given: the home, and in it the build that its run began."""

from pathlib import Path

import dagster as dg

from pipelines.engine.draft import Draft
from transforms.home import Home


class HomeResource(dg.ConfigurableResource):
    """The folder that holds the settings, files and builds."""

    path: str

    def open(self) -> Home:
        """The home."""
        return Home.open(Path(self.path))

    def draft(self, run_id: str) -> Draft:
        """The build that a run is making."""
        return Draft.resume(self.open(), run_id)
