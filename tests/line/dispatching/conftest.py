import pytest


@pytest.fixture(scope="session")
def machine_code():
    from humpyard.line.dispatching.core.compiled import MACHINE_CODE

    MACHINE_CODE.load()
