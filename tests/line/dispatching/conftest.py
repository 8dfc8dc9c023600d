import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def displib():
    """The folder of DISPLIB's files, which are not part of the project."""
    folder = os.environ.get("HUMPYARD_DISPLIB_DATA")
    if not folder or not Path(folder).is_dir():
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("HUMPYARD_DISPLIB_DATA does not name a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def machine_code():
    from humpyard.line.dispatching.core.compiled import MACHINE_CODE

    MACHINE_CODE.compile()
