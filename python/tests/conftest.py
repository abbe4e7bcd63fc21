import shutil
import sysconfig
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def command():
    """The one that the wheel has installed."""
    return shutil.which("restow", path=sysconfig.get_path("scripts"))


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[2]
