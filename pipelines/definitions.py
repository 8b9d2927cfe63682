"""What `dagster dev` and `metrolife serve` load: the definitions of the home in $METROLIFE_HOME."""

import os
from pathlib import Path

from methods.errors import InputError
from pipelines.cli.options import DEFAULT_HOME
from pipelines.jobs import home_definitions
from transforms.home import Home
from transforms.home.builds import published_settings
from transforms.settings import Settings

_home = Home.open(Path(os.environ.get("METROLIFE_HOME") or DEFAULT_HOME))
try:
    defs = home_definitions(_home, _home.settings())
except InputError:
    # Dagster would drop the sensor in silence. Loaded, it reports what is wrong with the settings.
    try:
        defs = home_definitions(_home, published_settings(_home))
    except InputError:
        defs = home_definitions(_home, Settings())
