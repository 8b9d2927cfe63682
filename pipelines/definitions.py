"""What `dagster dev` and `metrolife serve` load: the definitions of the home in $METROLIFE_HOME."""

import os
from pathlib import Path

from pipelines.cli.options import DEFAULT_HOME
from pipelines.jobs import home_definitions
from transforms.home import Home

_home = Home.open(Path(os.environ.get("METROLIFE_HOME") or DEFAULT_HOME))
defs = home_definitions(_home, _home.settings())
