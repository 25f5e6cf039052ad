"""A heading proposes a column and its cells decide."""

import numpy as np
import pandas as pd
import pytest

from emsplan.errors import Question
from tests.readers.samples import TIMES, assert_same_calls, clean_calls, csv, read, texts

CALLS = clean_calls()
PLACE = CALLS[["lat", "lon"]]
CALL, ARRIVAL = CALLS["received"], CALLS["arrived"]
RESPONSE = (ARRIVAL - CALL).dt.total_seconds().astype(int)


def export(columns, place=PLACE):
    return csv(pd.concat([pd.DataFrame(columns), place], axis=1))


def later(times, minutes):
    return times + pd.to_timedelta(minutes * 60 + np.arange(len(times)) % 50, "s")


def clock(times):
    return times.dt.strftime("%H:%M:%S")


def between(start, end):
    return (CALLS[end] - CALLS[start]).dt.total_seconds().astype(int)


def unused(table):
    return [
        h for each in table.notes if each.code == "unused_columns" for h in each.facts["headings"]
    ]


def assert_times(table, *stages):
    assert_same_calls(table, CALLS[["incident_id", "received", *stages, "lat", "lon"]])
    assert table.calls[[s for s in TIMES[1:] if s not in stages]].isna().all(axis=None)


def answers(source, **options):
    """The question's option, and the table that each answer it offers leads to."""
    with pytest.raises(Question) as asked:
        read(source, **options)
    option, _, role = asked.value.option.partition(".")
    return asked.value.option, {
        value: read(source, **options, **{option: {role: value} if role else value})
        for value in asked.value.choices
    }


# The call, dispatch, en route, on scene, left scene, at hospital and free again.
@pytest.mark.parametrize(
    "headings",
    [
        "eTimes.01|eTimes.03|eTimes.05|eTimes.06|eTimes.09|eTimes.11|eTimes.13",
        "E05_02|E05_04|E05_05|E05_06|E05_09|E05_10|E05_11",
        "PSAP Call Date/Time|Unit Notified by Dispatch Date/Time|Unit En Route Date/Time|"
        "Unit Arrived on Scene Date/Time|Unit Left Scene Date/Time|"
        "Patient Arrived at Destination Date/Time|Unit Back in Service Date/Time",
        "Alarm|Dispatch|Responding|Arrival|Depart|Arrival 2|LU_CLEAR",
        "Notruf|Alarmierung|Ausgerückt|Ankunft Einsatzort|Abfahrt Einsatzort|Ankunft Klinik|Frei",
        "Heure d'appel|Engagement|Départ|Arrivée sur les lieux|Départ des lieux|Arrivée CH|"
        "Disponibilité",
        "Tijd melding|Opdracht|Vertrek|Ter plaatse|Vertrek met patiënt|Aankomst ziekenhuis|Vrij",
        "Hora de llamada|Asignación|Salida|Llegada al lugar|Inicio traslado|Llegada al hospital|"
        "Disponible",
        "Data da chamada|Acionamento|Saída da base|Chegada no local|Saída do local|"
        "Chegada ao hospital|Disponível",
    ],
    ids=lambda headings: headings[:10],
)
@pytest.mark.parametrize("step", [1, -1], ids=["in order", "reversed"])
def test_stages_in_each_language(headings, step):
    cells = [
        *(CALLS[t] for t in TIMES[:4]),
        later(ARRIVAL, 9),
        later(ARRIVAL, 20),
        CALLS["cleared"],
    ]
    columns = list(zip(headings.split("|"), cells, strict=True))
    table = read(export(dict(columns[::step])))
    assert_times(table, *TIMES[1:])
    if headings.startswith("Alarm"):  # "Depart" and "Arrival 2" say neither from where nor to where
        assert set(unused(table)) == set(headings.split("|")[4:6])
        return
    assert table.calls["left_scene"].tolist() == cells[4].tolist()
    in_order = cells[5] <= CALLS["cleared"]
    assert table.calls["at_hospital"].dropna().tolist() == cells[5][in_order].tolist()


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Response (seconds)", RESPONSE),
        ("Response time", RESPONSE),
        ("response_min", RESPONSE / 60),
        ("Hilfsfrist", (RESPONSE / 60).round(3).astype(str).str.replace(".", ",")),
        ("Tiempo de respuesta", RESPONSE.map(lambda s: f"{s // 60}:{s % 60:02}")),
        ("Délai d'arrivée", RESPONSE.map(lambda s: f"{s // 60} min {s % 60} s")),
        ("Responstijd", RESPONSE.map(lambda s: f"0:{s // 60:02}:{s % 60:02}")),
        ("Tempo de resposta", RESPONSE / 86_400),
        ("Délai", RESPONSE.map(lambda s: f"{s // 60}'{s % 60:02}")),
        ("Response (mm.ss)", RESPONSE.map(lambda s: f"{s // 60}.{s % 60:02}")),
        ("Response Time", RESPONSE.map(lambda s: f"12:{s // 60:02}:{s % 60:02} AM")),
        ("Response duration", RESPONSE.map(lambda s: f"{s // 60:02}:{s % 60:02}:00")),
        ("Call to scene", ARRIVAL - CALL),
        ("Response", RESPONSE.map(lambda s: f"PT{s // 60}M{s % 60}S")),
        ("FirstPumpArriving_AttendanceTime", RESPONSE),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_response_duration_gives_the_arrival(heading, cells):
    assert_times(
        read(export({heading: cells, "Date": CALL.dt.date, "Time": clock(CALL)})), "arrived"
    )


def test_durations_chain_from_stage_to_stage():
    columns = {
        "Received": CALL,
        "Travel time": between("en_route", "arrived"),
        "Turnout (s)": between("dispatched", "en_route"),
        "Call processing seconds": between("received", "dispatched"),
        "Scene time": 900 + RESPONSE,
        "Total time (min)": between("received", "cleared") / 60,
    }
    table = read(export(columns))
    assert_times(table, *TIMES[1:])
    assert unused(table) == ["Scene time"]


def test_a_response_that_is_turnout_plus_travel_counts_from_dispatch():
    columns = {
        "Received": CALL,
        "Dispatched": CALLS["dispatched"],
        "Turnout time": between("dispatched", "en_route"),
        "Travel time": between("en_route", "arrived"),
        "Response time": between("dispatched", "arrived"),
    }
    assert_times(read(export(columns)), "dispatched", "en_route", "arrived")


@pytest.mark.parametrize(
    ("heading", "cells", "placeholder"),
    [
        ("Response (min)", RESPONSE / 60, 999),
        ("Response (s)", RESPONSE, 0),
        ("Arrival", ARRIVAL, CALL),
    ],
    ids=["999", "0", "the call"],
)
def test_other_ways_to_say_that_nobody_arrived(heading, cells, placeholder):
    never = ARRIVAL.index % 9 == 0
    columns = {"Received": CALL, "Dispatched": CALLS["dispatched"]}
    calls = read(export(columns | {heading: cells.mask(never, placeholder)})).calls
    assert calls["arrived"].equals(ARRIVAL.mask(never))
    assert calls["dispatched"].equals(CALLS["dispatched"])


def test_a_twelve_hour_clock_without_its_half_is_refused():
    with pytest.raises(Question, match="without AM or PM"):
        read(export({"Received": CALL.dt.strftime("%F %I:%M:%S")}))


def test_long_durations_with_grouped_thousands():
    seconds = RESPONSE.mask(RESPONSE.index < 80, RESPONSE + 1000)
    table = read(export({"Received": CALL, "Response time": seconds.map("{:,}".format)}))
    assert (table.calls["arrived"] - CALL).dt.total_seconds().tolist() == seconds.tolist()


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Travel time", RESPONSE),  # it would leave out the time before the drive
        ("Response time target", RESPONSE),
        ("Response time (min)", 8),
        ("Alarms", RESPONSE % 3 + 1),
        ("Arrival A&E", later(CALL, 20)),
        ("Response zone", RESPONSE),
        ("On scene", RESPONSE.map(lambda s: f"0:{s // 60:02}:{s % 60:02}")),
        ("Arrival", CALL),
        ("Arrival", later(CALL, -30)),
        ("Arrival", later(CALL, 3 * 24 * 60 + 7)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_arrival(heading, cells):
    assert_times(read(export({"Received": CALL, heading: cells})))


def test_a_unit_that_the_size_contradicts_is_asked():
    option, tables = answers(export({"Received": CALL, "Response (minutes)": RESPONSE}))
    assert option == "duration_unit"
    assert_times(tables["seconds"], "arrived")


def test_a_duration_under_any_heading_can_be_chosen():
    source = export({"Received": CALL, "unitTime": RESPONSE})
    assert unused(read(source)) == ["unitTime"]
    table = read(source, columns={"arrived": "unitTime"})
    assert_times(table, "arrived")
    assert "'unitTime' is read as seconds after the call." in texts(table.notes)


@pytest.mark.parametrize(
    "columns",
    [
        {"Created": later(CALL, 3000), "Date and time": CALL},
        {"Call entered": later(CALL, 0.5), "Call answered": CALL},
        {"Received UTC": CALL - pd.Timedelta(hours=1), "Received local": CALL},
        {"Call hour": CALL.dt.floor("h"), "Call minute": CALL.dt.floor("min"), "Call": CALL},
        {"Time": clock(CALL), "Shift date": later(CALL, -480).dt.date, "Date": CALL.dt.date},
        {"Call date": CALL.dt.strftime("%F 12:00:00"), "Call time": clock(CALL)},
        {
            "Date": CALL.dt.date,
            "Time": CALL.dt.strftime("%I:%M:%S"),
            "Half": CALL.dt.strftime("%p"),
        },
        {"data": CALL.dt.date, "hora_minuto": clock(CALL)},
        {"Tid": later(CALL, 30), "Aika": CALL},
        {"ALARM": CALL.dt.strftime("%m%d%Y%H%M%S").astype(int)},
        {"Fecha": CALL.dt.strftime("%d de enero de %Y %H:%M:%S")},
        {"Date": CALL.dt.strftime("%d janv. %Y à %H:%M:%S")},
        {
            "Día": CALL.dt.day,
            "Mes": CALL.dt.month,
            "Año": CALL.dt.year,
            "Hora": CALL.dt.hour,
            "Minuto": CALL.dt.minute,
            "Segundo": CALL.dt.second,
        },
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_the_time_of_the_call_among_others(columns):
    assert_times(read(export(columns | {"On scene": clock(ARRIVAL)})), "arrived")


def test_columns_can_be_joined_by_hand():
    parts = dict(zip("ABCD", (CALL.dt.year, CALL.dt.month, CALL.dt.day, clock(CALL)), strict=True))
    assert_times(read(export(parts), columns={"received": "A+B+C+D"}))


@pytest.mark.parametrize("cells", [CALL.dt.hour, CALL.dt.strftime("%H:00")], ids=["8", "08:00"])
def test_hours_alone_are_refused(cells):
    with pytest.raises(Question, match="only the hour"):
        read(export({"Date": CALL.dt.date, "Time": cells, "Unit time": RESPONSE + 600}))


@pytest.mark.parametrize(
    ("columns", "role", "right"),
    [
        ({"Engine arrival": later(CALL, 2), "Medic arrival": ARRIVAL}, "arrived", "Medic arrival"),
        ({"Arrival": later(ARRIVAL, 30), "Framme": ARRIVAL}, "arrived", "Framme"),
        ({"Arrival": later(ARRIVAL, 30)}, "arrived", None),
        ({"On scene": CALLS["en_route"], "En route": ARRIVAL}, "arrived", "En route"),
    ],
    ids=["two units", "too long", "alone and too long", "exchanged"],
)
def test_two_arrivals_that_the_cells_leave_open_are_asked(columns, role, right):
    option, tables = answers(export({"Received": CALL} | columns))
    assert (option, set(tables)) == (f"columns.{role}", {*columns, ""})
    assert right is None or tables[right].calls["arrived"].equals(ARRIVAL)
    assert tables[""].calls["arrived"].isna().all()


def test_two_unrelated_call_times_are_asked():
    option, tables = answers(export({"Reported": later(CALL, 200), "Occurred": CALL}))
    assert (option, set(tables)) == ("columns.received", {"Reported", "Occurred"})
    assert_times(tables["Occurred"])


def test_a_full_column_beats_a_sparse_one():
    sparse = ARRIVAL.where(ARRIVAL.index % 5 == 0)
    for other in ({"Arrived": ARRIVAL}, {"Response time": RESPONSE}):
        assert_times(read(export({"Received": CALL, "On scene": sparse} | other)), "arrived")


@pytest.mark.parametrize("placeholder", ["00:00:00", "23:59:59", "12:00:00", "1900-01-01 00:00"])
@pytest.mark.parametrize("every", [2, 20])
def test_placeholders_are_unknown(placeholder, every):
    never = ARRIVAL.index % every == 1
    table = read(export({"Received": CALL, "Arrival": clock(ARRIVAL).mask(never, placeholder)}))
    assert table.calls["arrived"].equals(ARRIVAL.mask(never))
    assert any("placeholder" in note for note in texts(table.notes))


def test_a_true_arrival_at_midnight_stays():
    arrival = ARRIVAL.mask(ARRIVAL.index == 117, pd.Timestamp("2024-01-20"))
    table = read(export({"Received": CALL, "Arrival": clock(arrival)}))
    assert table.calls["arrived"].equals(arrival)


def test_calls_without_a_time_of_day_do_not_pile_up_at_midnight():
    times = clock(CALL).mask(CALL.index % 10 == 0, "00:00:00")
    left_out = read(export({"Date": CALL.dt.date, "Time": times})).account.left_out()
    assert left_out["reason"].tolist() == ["time_missing"] * 12


STATION = PLACE.round(1)
ELSEWHERE = PLACE[::-1].reset_index(drop=True)
HALF = PLACE.where(np.broadcast_to((PLACE.index % 2 == 0)[:, None], PLACE.shape))


@pytest.mark.parametrize(
    "others",
    [
        HALF.set_axis(["Latitude", "Longitude"], axis=1),
        HALF.fillna(0).set_axis(["Latitude", "Longitude"], axis=1),
        STATION.set_axis(["Latitude", "Longitude"], axis=1),
        ELSEWHERE.set_axis(["Hospital lat", "Hospital lon"], axis=1),
        (PLACE * [111_000, 69_000]).round().set_axis(["Northing", "Easting"], axis=1),
    ],
    ids=["half empty", "half zero", "few places", "hospital", "projected"],
)
def test_the_position_among_others(others):
    place = pd.concat([others, PLACE.set_axis(["Y coord", "X coord"], axis=1)], axis=1)
    table = read(export({"Received": CALL}, place))
    assert_times(table)
    assert set(unused(table)) == set(others)


@pytest.mark.parametrize(
    ("place", "offered"),
    [
        (pd.concat([PLACE, ELSEWHERE.add_suffix(" 2")], axis=1), {"lat", "lat 2"}),
        (PLACE.assign(Location=[f"({y}, {x})" for y, x in ELSEWHERE.values]), {"lat", "Location"}),
        (PLACE.add_prefix("Station "), {"Station lat"}),
        (PLACE.set_axis(["Leveys", "Pituus"], axis=1).assign(Age=RESPONSE), {"Leveys", "Pituus"}),
    ],
    ids=["two pairs", "pair and cell", "station", "unknown"],
)
def test_doubtful_positions_are_asked(place, offered):
    option, tables = answers(export({"Received": CALL}, place))
    assert (option, set(tables)) == ("columns.lat", offered)
    assert_times(next(iter(tables.values())))


@pytest.mark.parametrize("heading", ["Mission ID", "N° intervention", "Ritnummer", "Tehtävä"])
def test_the_incident_number_is_the_column_that_joins_the_rows_of_a_call(heading):
    first = pd.DataFrame({heading: CALLS["incident_id"], "Received": CALL, "On scene": ARRIVAL})
    second = first.assign(**{"On scene": later(ARRIVAL, 2)})
    rows = pd.concat([first, second[::2]]).join(PLACE)
    rows.insert(0, "ID", range(len(rows)))
    assert_times(read(csv(rows)), "arrived")


def test_a_number_that_different_calls_share_does_not_merge_them():
    table = read(export({"Run number": np.arange(len(CALL)) // 4, "Received": CALL}))
    assert_times(table)
