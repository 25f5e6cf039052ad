import pytest

from emsplan import road_seconds
from tests.travel.maps import at


@pytest.fixture
def drive(tmp_path):
    """Seconds between all the points, given in metres, over a road file's content."""

    def run(data, *points, name="roads"):
        (tmp_path / name).write_bytes(data)
        return road_seconds(tmp_path / name, at(*points), at(*points))

    return run
