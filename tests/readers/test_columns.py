"""Headings in the styles of several dispatch systems, over synthetic cells."""

import pytest

from emsplan.readers import preview_calls
from tests.readers.samples import clean_calls, csv

CALLS = clean_calls().rename(columns={"incident_id": "id"})
CELLS = CALLS.assign(
    date=CALLS["received"].dt.date,
    clock=CALLS["received"].dt.strftime("%H%M"),
    later=CALLS["cleared"],
    at_hospital=CALLS["cleared"],
    seconds=330,
    zip=45202,
    text="Main St",
)
# heading=cells; a cell name that is no role marks a column that must be ignored.
STYLES = [
    "lat=lat lng=lon desc=text zip=zip title=type timeStamp=received twp=text e=seconds",
    "ADDRESS_X=text LATITUDE_X=lat LONGITUDE_X=lon CREATE_TIME_INCIDENT=received EVENT_NUMBER=id "
    "INCIDENT_TYPE_ID=zip INCIDENT_TYPE_DESC=type ARRIVAL_TIME_PRIMARY_UNIT=arrived "
    "CLOSED_TIME_INCIDENT=cleared DISPATCH_TIME_PRIMARY_UNIT=dispatched",
    "CAD_INCIDENT_ID=id INCIDENT_DATETIME=received INITIAL_CALL_TYPE=type "
    "INITIAL_SEVERITY_LEVEL_CODE=priority DISPATCH_RESPONSE_SECONDS_QY=seconds "
    "FIRST_ASSIGNMENT_DATETIME=dispatched FIRST_ACTIVATION_DATETIME=en_route "
    "FIRST_HOSP_ARRIVAL_DATETIME=at_hospital FIRST_ON_SCENE_DATETIME=arrived "
    "INCIDENT_CLOSE_DATETIME=cleared Latitude=lat Longitude=lon",
    "Master_Incident_Number=id Response_Date=received Problem=type Priority_Number=priority "
    "Time_First_Unit_Assigned=dispatched Time_First_Unit_Enroute=en_route Radio_Name=unit "
    "Time_First_Unit_Arrived=arrived Time_Unit_Clear=cleared Time_CallClosed=later "
    "Station_Lat=seconds Scene_Lat=lat Scene_Long=lon",
    "Einsatz-Nr.=id Alarmzeit=received Ausrückzeit=en_route Eintreffzeit=arrived "
    "Patientenübergabe=later Frei=cleared Hilfsfrist=seconds Rechtswert=lon Hochwert=lat "
    "Fahrzeug=unit Wache=station Sondersignal=priority",
]


@pytest.mark.parametrize("style", STYLES, ids=lambda style: style[:12])
def test_roles_are_guessed(style):
    cells = dict(pair.split("=") for pair in style.split())
    rows = CELLS[list(cells.values())].set_axis(list(cells), axis=1)
    expected = {role: heading for heading, role in cells.items() if role in {*CALLS, "at_hospital"}}
    assert preview_calls([csv(rows)]).columns == expected


def test_a_date_beside_a_time_without_a_colon():
    rows = CELLS[["date", "clock", "lon", "lat"]].set_axis(["Datum", "Uhrzeit", "X", "Y"], axis=1)
    guess = {"date": "Datum", "received": "Uhrzeit", "lon": "X", "lat": "Y"}
    assert preview_calls([csv(rows)]).columns == guess
