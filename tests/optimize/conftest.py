import pytest

from emsplan.optimize import Instance
from tests.optimize.cities import synthetic_city


@pytest.fixture
def village():
    """Three sites and two squares, small enough to check by hand. It makes 24 hours of work."""
    return Instance(
        calls_per_day=[18, 6],
        reach_probability=[[0.9, 0.1], [0.6, 0.6], [0.1, 0.9]],
        in_range=[[1, 0], [1, 1], [0, 1]],
        service_hours=[[1, 1]] * 3,
        mean_service_hours=1,
        existing=(0, 2),
    )


@pytest.fixture(scope="session")
def town():
    """Too large for CBC to be given the full model."""
    return synthetic_city(squares=64, sites=20, stations=4, calls_per_day=60)
