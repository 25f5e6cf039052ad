"""A program written against a release keeps working. Lines are added to the list, never removed."""

from pathlib import Path

from tests.released.interface import interface

RELEASED = Path(__file__).parents[1] / "fixtures" / "released-interface.txt"


def test_every_released_name_argument_flag_and_page_is_still_there():
    assert set(RELEASED.read_text().splitlines()) - interface() == set()
