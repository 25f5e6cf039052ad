"""Reading a demand scenario: rows of growth, of developments and of population."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_DEMAND_SOURCES, MAX_POPULATION_ROWS
from emsplan.model.demand import MOST_GROWTH_A_YEAR, DemandScenario, DemandSource, Population
from emsplan.model.note import Note, note
from emsplan.readers.cells.coordinates import parse_coordinates
from emsplan.readers.cells.numbers import parse_names, parse_numbers
from emsplan.readers.columns.headings import words
from emsplan.readers.rule_cells import EVERY
from emsplan.readers.tables.choosing import only_table
from emsplan.readers.tables.source import Source
from emsplan.readers.tables.table import Table
from emsplan.readers.tables.used_columns import match_headings, take_columns
from emsplan.readers.year_columns import with_a_row_a_year

_A_YEAR = r"( (per|an?|each))? (year|yr|annum)"
_KM_IN = {"km": 1.0, "mi": 1.609344, "miles": 1.609344}
_HEADINGS = {
    "name": r"name|development( name)?",
    "district": r"districts?( name)?|area|zone|borough|ward",
    "lat": r"lat(itude)?",
    "lon": r"lo?ng?|longitude",
    "radius_km": r"radius.*",
    "from_year": r"(from|first|start(ing)?|opening)( year)?|opens",
    "growth_per_year": rf"((yearly|annual) )?growth( rate)?({_A_YEAR})?( in)?( per ?cent| pct)?",
    "calls_per_year": rf"((yearly|annual|new) )?calls({_A_YEAR})?",
    "growth_margin": r"(growth )?margin",
    "age_group": r"ages?( (group|band|class|range))?",
    "year": r"year",
    "people": r"people|population|persons|residents|inhabitants",
    "calls_per_1000": rf"(calls?( rate)?|rate) ?per ?(1 ?000|thousand)( people)?({_A_YEAR})?",
}
_LABELS = ("name", "district", "age_group")
_OF_GROWTH = ("lat", "lon", "radius_km", "from_year", "growth_per_year", "calls_per_year")
_WHOLE = (*EVERY, "everywhere", "whole area", "total", "all ages", "all districts")
_TOTAL = r"(?i)(grand )?(total|sum|summe|gesamt):?"
_GROUPED = r"[1-9]\d{0,2}[.,]\d{3}"
_STEEP_GROWTH = 0.1
_HIGHEST_RATE = 5000  # calls a year for each 1,000 people


def read_demand(source: Source, name: str = "") -> tuple[DemandScenario, list[Note]]:
    """The scenario in a demand file or a population table, and notes on how it was read.

    It is called after the file unless it has a `name`. Whether its districts and places lie in a
    study is for `check_scenario` to say.
    """
    notes: list[Note] = []
    table = _by_rows(only_table(source, lambda each: _fits(_by_rows(each)), "demand"))
    if not _fits(table):
        raise EmsplanError(
            f"{source.name} does not say how the calls will grow. A demand file needs the column "
            "growth_per_year or calls_per_year, and may have district, lat, lon, radius_km, "
            "from_year and name. A population table has a row for each district, age group and "
            "year, with the columns district, age_group, year, people and calls_per_1000. It may "
            "have a column for each year instead."
        )
    rows = _values(table, notes)
    of_people = rows["people"].notna()
    if (~of_people).sum() > MAX_DEMAND_SOURCES or of_people.sum() > MAX_POPULATION_ROWS:
        raise EmsplanError(
            f"{table.name} is too long. The limits are {MAX_DEMAND_SOURCES:,} rows of growth and "
            f"{MAX_POPULATION_ROWS:,} of population. Join small districts or age groups."
        )
    if len(margins := rows["growth_margin"].dropna().unique()) > 1:
        raise EmsplanError(f"{table.name} has several margins of growth. Keep one for the file.")
    sources = _sources(table.name, rows[~of_people], notes)
    population = _population(table.name, rows[of_people], notes)
    with _at(table.name):
        margin = float(margins[0]) if len(margins) else None
        return DemandScenario(name or source.stem, sources, population, margin), notes


def _fits(table: Table) -> bool:
    found = match_headings(table, _HEADINGS)
    return bool(found.keys() & {"growth_per_year", "calls_per_year", "people"})


def _by_rows(table: Table) -> Table:
    return table if _fits(table) else with_a_row_a_year(table)


@contextmanager
def _at(file: str, line: object = None) -> Iterator[None]:
    """Say in a refusal where its cause stands."""
    try:
        yield
    except EmsplanError as refusal:
        raise EmsplanError(f"{file}{f', line {line}' if line else ''}: {refusal}") from None


def _refuse_first(file: str, cells: pd.Series, wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        raise EmsplanError(f"{file}, line {wrong.idxmax()}: {cells[wrong].iloc[0]!r} {cause}")


def _values(table: Table, notes: list[Note]) -> pd.DataFrame:
    """Labels as text, and all other cells as numbers, which are NaN where a cell is empty."""
    found, file = match_headings(table, _HEADINGS), table.name
    if table.layer and "lat" not in found:
        raise EmsplanError(f"{file} is a map layer. Give its places as the columns lat and lon.")
    text = take_columns(table, found, _HEADINGS, notes)
    cells = text.apply(parse_names)
    totals = cells[["name", "district"]].apply(lambda own: own.str.fullmatch(_TOTAL)).any(axis=1)
    totals &= (cells["lat"] == "") & (cells["year"] == "")
    notes += [note("sum_row", file=file, line=line) for line in cells.index[totals]]
    cells = cells[(cells != "").any(axis=1) & ~totals]
    if cells.empty:
        raise EmsplanError(f"{file} has only empty rows. Fill in how the calls will grow.")
    numbers = {
        "lat": parse_coordinates(cells["lat"]),
        "lon": parse_coordinates(cells["lon"]),
        "radius_km": _kilometres(file, cells["radius_km"], found.get("radius_km", "")),
        **{role: _years(file, cells[role]) for role in ("from_year", "year")},
        **{
            role: _shares(file, cells[role], found.get(role, ""), notes)
            for role in ("growth_per_year", "growth_margin")
        },
        **{  # not from `cells`, in which 1,000 has become 1
            role: _counts(file, text[role][cells[role].index].where(cells[role] != "", ""), notes)
            for role in ("calls_per_year", "people")
        },
        "calls_per_1000": _rates(file, text["calls_per_1000"][cells.index]),
    }
    for role, values in numbers.items():
        cause = f"is no number for {role}. Write a number, or leave the cell empty."
        _refuse_first(file, cells[role], (cells[role] != "") & values.isna(), cause)
    labels = {role: cells[role] for role in _LABELS}
    for role in ("district", "age_group"):
        labels[role] = cells[role].mask(cells[role].str.casefold().isin(_WHOLE), "")
        labels[role] = labels[role].groupby(labels[role].str.casefold()).transform("first")
    return pd.DataFrame(labels | numbers)


def _kilometres(file: str, cells: pd.Series, heading: str) -> pd.Series:
    unit = re.sub(r"^radius ?(in )?", "", words(heading)) or "km"
    if unit not in _KM_IN:
        raise EmsplanError(f"{file}: give {heading!r} in kilometres, under the heading radius_km.")
    return parse_numbers(cells.str.removesuffix(unit)) * _KM_IN[unit]


def _years(file: str, cells: pd.Series) -> pd.Series:
    digits = cells.str.replace(r"^([12])[.,' ](\d{3})$", r"\1\2", regex=True)
    wrong = ~digits.str.fullmatch(r"(\d{4})?")
    _refuse_first(file, cells, wrong, "is no year. Write it with four digits, such as 2030.")
    return parse_numbers(digits)


def _shares(file: str, cells: pd.Series, heading: str, notes: list[Note]) -> pd.Series:
    """From 0.02 or "2 %". A bare 2 is a percentage only under a heading that says so."""
    marked = cells.str.endswith("%")
    numbers = parse_numbers(cells.str.removesuffix("%"))
    bare = numbers.abs().where(~marked, 0)
    if re.search(r"(?i)%|per ?cent|pct", heading):
        if not (bare > MOST_GROWTH_A_YEAR).any():  # a spreadsheet keeps 2 % as 0.02
            cause = "could be a share or a percentage. Write it as text with its sign, as in 2 %."
            _refuse_first(file, cells, bare > 0, cause)
        return (numbers / 100).round(12)
    cause = "is too much for a share of a year's calls. Write two per cent as 0.02, or as 2 %."
    _refuse_first(file, cells, bare > MOST_GROWTH_A_YEAR, cause)
    if (steep := bare >= _STEEP_GROWTH).any():
        read = [f"{each:g} as {100 * each:g} %" for each in numbers[steep]]
        notes.append(note("growth_is_steep", file=file, names=read))
    return numbers.mask(marked, (numbers / 100).round(12))


def _may_be_thousands(cells: pd.Series) -> pd.Series:
    """Marks a cell such as 1,400, unless another shows that its mark is the decimal one."""
    grouped = cells.str.fullmatch(_GROUPED)
    decimals = cells[~grouped].str.extract(r"^\d*([.,])\d+$")[0].dropna()
    return grouped & ~cells.str[-4:-3].isin(decimals)


def _counts(file: str, cells: pd.Series, notes: list[Note]) -> pd.Series:
    """Nobody counts calls or people to three decimals, so 1,400 and 1.400 are 1400."""
    if (grouped := _may_be_thousands(cells)).any():
        cell = cells[grouped].iloc[0]
        notes.append(note("thousands_read", file=file, cell=cell, read=re.sub("[.,]", "", cell)))
    return parse_numbers(cells.mask(grouped, cells.str.replace("[.,]", "", regex=True)))


def _rates(file: str, cells: pd.Series) -> pd.Series:
    numbers = parse_numbers(cells)
    unclear = _may_be_thousands(cells) & (1000 * numbers <= _HIGHEST_RATE)
    cause = "may have thousands or decimals. Write it without a separator, or with two decimals."
    _refuse_first(file, cells, unclear, cause)
    return numbers


def _given(row: pd.Series, roles: tuple[str, ...]) -> dict[str, float]:
    return {role: float(row[role]) for role in roles if pd.notna(row[role]) and row[role] != ""}


def _sources(file: str, rows: pd.DataFrame, notes: list[Note]) -> tuple[DemandSource, ...]:
    sources = []
    for line, row in rows.iterrows():
        with _at(file, line):
            if row["age_group"] or _given(row, ("year", "calls_per_1000")):
                raise EmsplanError(
                    "A row of population needs its people. For the first year of some growth or "
                    "of a development, use the column from_year."
                )
            given = _given(row, _OF_GROWTH)
            if not given.keys() & {"growth_per_year", "calls_per_year"}:
                if not (given or row["district"] or row["name"]):
                    continue  # It holds only the margin.
                raise EmsplanError("Give growth_per_year or calls_per_year, or remove the row.")
            sources.append(
                DemandSource(
                    district=row["district"],
                    lat=given.get("lat"),
                    lon=given.get("lon"),
                    radius_km=given.get("radius_km"),
                    from_year=int(given["from_year"]) if "from_year" in given else None,
                    growth_per_year=given.get("growth_per_year", 0.0),
                    calls_per_year=given.get("calls_per_year", 0.0),
                    name=row["name"],
                )
            )
    growing = (each for each in sources if each.growth_per_year and not each.calls_per_year)
    if max(Counter((e.district, e.lat, e.lon) for e in growing).values(), default=0) > 1:
        notes.append(note("growth_adds_up", file=file))
    return tuple(sources)


def _population(file: str, rows: pd.DataFrame, notes: list[Note]) -> tuple[Population, ...]:
    for wrong, cause in (
        (rows["year"].isna(), "A population needs its year, in the column year."),
        (rows[list(_OF_GROWTH)].notna().any(axis=1), "Give people and growth a row each."),
    ):
        if wrong.any():
            raise EmsplanError(f"{file}, line {wrong.idxmax()}: {cause}")
    by_age = (rows["age_group"] != "").groupby(rows["district"]).transform("any")
    if (sums := by_age & (rows["age_group"] == "")).any():
        notes.append(note("population_sums", file=file, names=rows.index[sums]))
        rows = rows[~sums]
    if (again := rows.duplicated(["district", "age_group", "year"])).any():
        notes.append(note("population_added_up", file=file, names=rows.index[again]))
    if (alone := rows.groupby(["district", "age_group"])["year"].transform("nunique") < 2).any():
        raise EmsplanError(
            f"{file}, line {alone.idxmax()}: These people are given for one year only, which "
            "shows no change. Add a row for another year."
        )
    found = []
    rates = _rates_by_age(file, rows)
    for line, district, age_group, year, people in rows[
        ["district", "age_group", "year", "people"]
    ].itertuples():
        with _at(file, line):
            found.append(Population(int(year), people, district, age_group, float(rates[line])))
    return tuple(found)


def _rates_by_age(file: str, rows: pd.DataFrame) -> pd.Series:
    """An age group's rate need stand only once. A district with one group needs none."""
    rates = rows["calls_per_1000"]
    for same in (["district", "age_group"], ["age_group"]):
        given = rows.groupby(same)["calls_per_1000"]
        rates = rates.fillna(given.transform("first").where(given.transform("nunique") == 1))
    one_group = rows.groupby("district")["age_group"].transform("nunique") == 1
    unrated = rows.groupby("district")["calls_per_1000"].transform("count") == 0
    rates = rates.mask(one_group & unrated, 1.0)
    if (lacking := rates.isna()).any():
        raise EmsplanError(
            f"{file}, line {lacking.idxmax()}: These people have no call rate. Older people call "
            "several times as often as others, so age groups cannot weigh the same. Give each "
            "group's calls a year for 1,000 people, in the column calls_per_1000. To follow only "
            "the number of people, leave out the age groups and the rates."
        )
    return rates
