import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("DEMERSUS_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "demersus"))
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def copy(tmp_path):
    """An editable copy of robben-2011."""
    import demersus

    return demersus.init_study("robben-2011", tmp_path / "study").parent


@pytest.fixture(scope="session")
def data():
    """The folder of real data."""
    if "DEMERSUS_DATA" not in os.environ:
        pytest.skip("DEMERSUS_DATA does not name a folder of real data")
    return Path(os.environ["DEMERSUS_DATA"])
