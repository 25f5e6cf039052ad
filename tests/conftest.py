import gc

import pytest
from hypothesis import settings

from emsplan.build.study_builder import build_study
from emsplan.cli import main
from tests.town import town_request

pytest_plugins = ["pytester", "tests.shared_data"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

_SLOWEST_FILES = (
    "test_browser.py",
    "test_your_data.py",
    "test_movement.py",
    "test_real_calls.py",
    "test_posted.py",
    "test_every_search.py",
    "test_controls.py",
    "test_mixed_fleet.py",
    "test_access.py",
)


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no worker ends the run alone."""
    items.sort(key=lambda item: item.path.name not in _SLOWEST_FILES)


def pytest_collection_finish():
    """The libraries are loaded for good, so spare the garbage collector from searching them."""
    gc.freeze()


@pytest.fixture(scope="session")
def town():
    """A small synthetic study that solves in a moment."""
    return build_study(town_request())[0]


@pytest.fixture
def emsplan(capsys):
    """Run the command in this process. Gives (exit status, stdout, stderr)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
