"""The lists of standards and of vehicles, and station lists with a kind in each row."""

import pytest

from emsplan.build.layout import lay_out
from emsplan.errors import EmsplanError
from emsplan.readers import Source, read_sites
from emsplan.readers.standards_file import read_standards
from emsplan.readers.vehicles_file import read_vehicles
from emsplan.study import Standard, Vehicle
from tests.town import town_request

PRIORITIES = ["1", "2", "03", "Code red"]
DISTRICTS = ["Old Town", "Outside the districts"]
STATIONS = (
    "station,lat,lon,ambulances,Vehicle\nA,53,9.9,2,Ambulance\nB,53.01,9.91,1,ambulance\n"
    "A,53,9.9,1,Car\nC,53.02,9.92,1,Car\n"
)


def standards(text, encoding="utf-8"):
    source = Source("standards.csv", text.encode(encoding))
    return read_standards(source, Standard(clock="dispatch"), PRIORITIES, DISTRICTS, [])


def vehicles(text):
    return read_vehicles(Source("vehicles.csv", text.encode()), PRIORITIES, [])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("1;;8;0,9", (("1",), "", 480, 0.9)),
        ("1, 2;old town;7,5 min;90 %", (("1", "2"), "Old Town", 450, 0.9)),
        ("3;outside;8:59;95", (("03",), "Outside the districts", 539, 0.95)),
        ("code RED;all;00:07:00;Mean", (("Code red",), "", 420, None)),
        ("all;;12;100", ((), "", 720, 1)),
        ("1.2;;12;1 %", (("1", "2"), "", 720, 0.01)),
    ],
)
def test_a_standard_in_the_ways_that_planners_write_it(row, expected):
    [found] = standards(f"Our standards\n\nPriority;District;Minutes;Target (%)\n{row}\n", "utf-16")
    assert (found.priorities, found.district, found.threshold_seconds, found.target) == expected
    assert found.clock == "dispatch"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("9,,8,0.9", "line 2: no call has the priority '9'. The most frequent are: 1, 2"),
        ("1 9,,8,0.9", "no call has the priority '9'"),
        ("1,Harbour,8,0.9", "line 2: There is no district 'Harbour'"),
        ("1,,soon,0.9", "'soon' is no time limit"),
        ("1,,480,0.9", "between 1 and 120 minutes"),
        ("1,,8,", "is no target.*'mean'"),
        ("1,,8,150", "share above 0 and up to 1"),
        ("1,,8,0.9\n1,,8,90", "line 3 repeats"),
        ("\n".join(f"1,,{n},0.9" for n in range(1, 60)), "limit of 50"),
    ],
)
def test_a_bad_standard_is_refused_with_its_line(rows, message):
    with pytest.raises(EmsplanError, match=message):
        standards(f"priority,district,minutes,target\n{rows}\n")


def test_the_ambulances_come_first_wherever_they_are_listed():
    found = vehicles(
        "Vehicle;Priorities;Transports;Stops the clock;Cost an hour;Unit types\n"
        "Car;1, 9;No;TRUE;€ 60,50;RRV, NEF\nBasic;2;yes;yes;;\nMedic;;Y;1;;\n"
    )
    assert found == (
        Vehicle("Medic"),
        Vehicle("Car", ("1", "9"), False, True, 60.5, ("RRV", "NEF")),
        Vehicle("Basic", ("2",)),
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Car,1,no,yes,", "no kind that both transports and stops the clock"),
        ("A,,maybe,yes,", "line 2: transports is 'maybe'"),
        ("A,,yes,yes,\na,,no,yes,", "line 3: each kind needs a name"),
        ("A,7,yes,yes,", "no call has the priority '7'"),
        ("A,,yes,yes,-3", "is no cost"),
    ],
)
def test_a_bad_kind_is_refused(rows, message):
    with pytest.raises(EmsplanError, match=message):
        vehicles(f"vehicle,priorities,transports,stops_clock,cost_per_hour\n{rows}\n")


def test_another_file_in_its_place_is_refused():
    with pytest.raises(EmsplanError, match="needs a row for each, and the columns minutes and"):
        standards(STATIONS)
    with pytest.raises(EmsplanError, match="not a list of vehicles"):
        vehicles(STATIONS)


def test_a_stations_kinds_share_its_site():
    found = read_sites(Source("stations.csv", STATIONS.encode()))
    assert found.sites["code"].tolist() == ["A", "B", "C"]
    assert found.fleets.to_dict("list") == {"Ambulance": [2, 1, 0], "Car": [1, 0, 1]}
    with pytest.raises(EmsplanError, match="listed twice"):
        read_sites(Source("stations.csv", f"{STATIONS}A,53,9.9,3,Car\n".encode()))


def test_kinds_that_nothing_describes_are_not_counted_as_ambulances():
    request = town_request(stations=Source("stations.csv", STATIONS.encode()))
    with pytest.raises(EmsplanError, match=r"Ambulance and Car\. Add a row for each to a file"):
        lay_out(request, [], lambda *_: None)


def test_a_column_of_call_signs_names_no_kinds():
    text, notes = "station,lat,lon,ambulances,vehicle\nA,53,9.9,2,M1\nB,53.01,9.91,1,M2\n", []
    layout = lay_out(town_request(stations=Source("s.csv", text.encode())), notes, lambda *_: None)
    assert (layout.vehicles, layout.sites.ambulances.sum()) == ((), 3)
    assert "all_kinds_as_ambulances" in [each.code for each in notes]
