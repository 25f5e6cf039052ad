"""What a sheet, layer or folder holds, going by its name."""

from emsplan.readers.columns.headings import meanings, without_numbers


def kinds_of(title: str) -> set[str]:
    """The kinds of content that a name mentions, such as {"stations"} for "RescueStations_2024"."""
    return set(meanings("title", without_numbers(title)))


def name_fit(title: str, purpose: str) -> int:
    """How well a name fits a kind of content.

    3 if it names only that kind, 2 if it names none, 1 if also another, 0 if only others.
    """
    kinds = kinds_of(title) - {"ambulances"}
    if "candidates" in kinds and purpose in ("stations", "candidates"):
        kinds.discard("stations")  # "proposed stations"
    if purpose == "districts" and purpose in kinds:
        kinds -= {"boundary", "stations"}  # "ward boundaries", "station districts"
    if not kinds:
        return 2
    if purpose not in kinds or kinds & ({"other", "hospitals"} - {purpose}):
        return 0
    return 3 if len(kinds) == 1 else 1
