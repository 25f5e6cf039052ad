"""Demand files and population tables, and what `demand_csv` writes."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emsplan.errors import EmsplanError
from emsplan.model.demand import DemandScenario, DemandSource, Population
from emsplan.present.files.demand_export import demand_csv
from emsplan.present.words.note_text import note_text
from emsplan.readers import Source
from emsplan.readers.demand_file import read_demand

GROWTH = """district,lat,lon,radius_km,from_year,growth_per_year,calls_per_year
,,,,,0.02,
Old Town,,,,,0.01,
,36.72,-76.03,1.5,2030,,1400
"""
SOURCES = (
    DemandSource(growth_per_year=0.02),
    DemandSource("Old Town", growth_per_year=0.01),
    DemandSource(lat=36.72, lon=-76.03, radius_km=1.5, from_year=2030, calls_per_year=1400),
)
AGES = """District;Age group;Year;Population;Calls per 1,000
North;0-64;2025;41.000;60
North;65+;2025;950;310,5
North;0-64;2035;40.500;
north;65+;2035;1.400;
"""
WIDE = """District;Age group;Calls per 1,000;2025;2035
North;0-64;60;41.000;40.500
North;65+;310,5;950;1.400
"""
PEOPLE = (
    Population(2025, 41_000, "North", "0-64", 60),
    Population(2025, 950, "North", "65+", 310.5),
    Population(2035, 40_500, "North", "0-64", 60),
    Population(2035, 1400, "North", "65+", 310.5),
)


def read(text):
    scenario, notes = read_demand(Source("City plan.csv", text.encode()))
    assert all(map(note_text, notes))
    return scenario, [each.code for each in notes]


def test_a_demand_file_is_named_after_itself():
    assert read(GROWTH) == (DemandScenario("City plan", SOURCES), [])
    assert read_demand(Source("a.csv", GROWTH.encode()), "Own")[0].name == "Own"


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (GROWTH.replace("0.02", "2 %").replace("0.01", "1%"), []),
        (GROWTH.replace(",", ";").replace(".", ","), []),
        (GROWTH.replace("1400", '"1,400"'), ["thousands_read"]),
        (f"{GROWTH}Total,,,,,,1400\n", ["sum_row"]),
        (GROWTH.replace("1400", "1.400"), ["thousands_read"]),
        (GROWTH.replace(",,,,,0.02", "all,,,,,0.02").replace("1.5", "1.5 km"), []),
        (GROWTH.replace("growth_per_year", "Growth (%)").replace("0.0", ""), []),
        (GROWTH.replace("year\n", "year,Source\n").replace("0.02,", "0.02,,census"), ["unused"]),
    ],
)
def test_other_spellings_read_alike(text, notes):
    scenario, found = read(text)
    assert scenario.sources == SOURCES
    assert [each.removeprefix("rule_columns_") for each in found] == notes


def test_a_round_thousand_is_not_one():
    assert read('calls_per_year,name\n"1,000",Care home\n')[0].sources[0].calls_per_year == 1000


def test_what_may_be_meant_otherwise_is_noted():
    assert read("growth_per_year\n0.2\n")[1] == ["growth_is_steep"]
    assert read("from_year,growth\n,0.02\n2030,0.01\n")[1] == ["growth_adds_up"]


def test_a_rate_need_stand_only_once_for_an_age_group():
    assert read(AGES) == (DemandScenario("City plan", population=PEOPLE), ["thousands_read"])


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (WIDE, []),
        (f"Projection of 2024;;;;\n\n{WIDE}", []),
        (WIDE.replace(";20", ";Population 20"), []),
        ("\n".join(";".join(line.split(";")[::-1]) for line in WIDE.splitlines()), []),
        (f"{WIDE}Source: the census\n", ["rows_without_people"]),
        (f"{WIDE}North;All ages;;41.950;41.900\n", ["population_sums"]),
    ],
)
def test_years_as_columns_read_like_a_row_for_each(text, notes):
    scenario, found = read(text)
    assert set(scenario.population) == set(PEOPLE)
    assert sorted(found) == sorted(["years_as_columns", "thousands_read", *notes])


def test_sums_of_age_groups_are_not_counted_twice():
    scenario, notes = read(f"{AGES}North;Total;2025;41.950;\n")
    assert (scenario.population, notes[-1]) == (PEOPLE, "population_sums")


def test_people_without_ages_need_no_rate_and_may_stand_beside_growth():
    scenario, _ = read("year,people,growth_per_year\n2025,900,\n2030,990,\n,,1 %\n")
    assert scenario.population == (Population(2025, 900), Population(2030, 990))
    assert scenario.sources == (DemandSource(growth_per_year=0.01),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GROWTH.replace("0.02", "2"), "line 2: '2' is too much"),
        (GROWTH.replace("0.01", "0.5"), "line 3: '0.5' is too much"),
        (GROWTH.replace("growth_per_year", "growth %"), "a share or a percentage"),
        (GROWTH.replace("0.01", ""), "line 3: Give growth_per_year"),
        (GROWTH.replace("0.01", "fast"), "line 3: 'fast' is no number"),
        (GROWTH.replace("2030", "30"), "line 4: '30' is no year"),
        (GROWTH.replace("-76.03", ""), "line 4: A place needs both"),
        (GROWTH.replace("from_year", "year"), "use the column from_year"),
        (GROWTH.replace("radius_km", "radius_ft"), "in kilometres"),
        ("station,ambulances\nA,1\n", "does not say how the calls will grow"),
        (AGES.replace(";60", ";").replace("310,5", ""), "line 2: These people have no call rate"),
        (AGES.replace("310,5", ""), "line 3: These people have no call rate"),
        (AGES.replace("310,5", "1.200"), "thousands or decimals"),
        (AGES.replace("2035", "2025"), "one year only"),
        (WIDE.replace("950", "few"), r"line 3 \(2025\): 'few' is no number"),
        (WIDE.replace("950", ""), r"line 3 \(2035\): These people are given for one year"),
        (WIDE.splitlines()[0], "only empty rows"),
        (AGES.replace("2035", ""), "line 4: A population needs its year"),
    ],
)
def test_what_is_unclear_is_refused(text, cause):
    with pytest.raises(EmsplanError, match=cause):
        read(text)


NAMES = st.sampled_from(["", "=1+1", "@Süd; Ost", 'St. "Mary", 2', "-5 Acres", "007"])
NUMBERS = st.floats(0, 5000) | st.sampled_from([1.234, 123.456, 1000.0])
RATES = st.floats(-0.25, 0.25).map(lambda rate: round(rate, 9))
PLACED = st.builds(
    DemandSource,
    lat=st.floats(-90, 90),
    lon=st.floats(-180, 180),
    radius_km=st.none() | st.floats(0, 100),
    from_year=st.none() | st.integers(2000, 2100),
    calls_per_year=NUMBERS,
    name=NAMES,
)


@pytest.mark.slow
@given(
    st.lists(PLACED | st.builds(DemandSource, NAMES, growth_per_year=RATES), min_size=1),
    st.none() | st.tuples(NUMBERS, NUMBERS, NAMES),
    st.none() | st.floats(0, 0.25),
)
def test_a_scenario_reads_back_and_holds_no_formula(sources, group, margin):
    people = [Population(y, group[0], "A", group[2], group[1]) for y in (2025, 2030) if group]
    scenario = DemandScenario("Own", tuple(sources), tuple(people), margin)
    written = demand_csv(scenario)
    assert read_demand(Source("a.csv", written), "Own")[0] == scenario
    cells = [cell for row in csv.reader(io.StringIO(written.decode("utf-8-sig"))) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "-5 "))]
