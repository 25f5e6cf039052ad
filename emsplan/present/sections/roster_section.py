"""A plan's roster: what it takes to staff, how it follows the calls, and each shift's workload."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import UNKNOWN, counted, listed, percent, upper_first
from emsplan.model import Study
from emsplan.model.shift import ALWAYS, DAYS
from emsplan.present.document import (
    EVERYWHERE,
    SHARE,
    TENTHS,
    WHOLE,
    Block,
    Column,
    Figure,
    Number,
    Section,
    Table,
    Text,
    column,
)
from emsplan.present.words.move_up_text import base_of
from emsplan.score.assessment import Assessment
from emsplan.score.cost import prices_of
from emsplan.score.staff_needs import (
    Staffing,
    crew_rows,
    most_on_duty,
    on_duty_by_hour,
    shift_rows,
    staffing,
    type_name,
)

_MOST_COLUMNS = 7
"""A roster with more shifts than this is too wide for a page, and is listed instead."""


@dataclass(frozen=True, eq=False)
class WeekChart:
    """Crews in each hour of the week. `today` is None where there is nothing to compare."""

    on_duty: FloatArray
    on_calls: FloatArray
    today: FloatArray | None

    macro = "week_chart"
    days = DAYS
    width, height = 168, 32
    """In print, in millimetres."""

    @property
    def series(self) -> dict[str, FloatArray]:
        """Each line under its name."""
        today = {} if self.today is None else {"On duty today": self.today}
        return {"On duty": self.on_duty, **today, "On a call, on average": self.on_calls}

    @property
    def ticks(self) -> range:
        """Whole numbers of crews, from 0 to above every line."""
        most = float(np.nanmax(list(self.series.values())))
        steps = (step * 10**power for power in range(9) for step in (1, 2, 5))
        step = next(step for step in steps if most < 5 * step)
        return range(0, (math.floor(most / step) + 1) * step + 1, step)

    def y(self, crews: float) -> float:
        """The distance from the top of the printed chart."""
        return self.height * (1 - crews / self.ticks[-1])

    def steps(self, crews: FloatArray) -> str:
        """An SVG path that is level within each hour."""
        heights = self.height * (1 - np.nan_to_num(crews) / self.ticks[-1])
        return "".join(f"V{each:.2f}h1" for each in heights)


def roster_section(assessment: Assessment) -> Section:
    """For a plan in which any vehicle type has shifts. It is empty for any other."""
    study = assessment.study
    if not (types := staffing(study, assessment.outcome)):
        return Section("", [])
    compared = bool(study.today.fleet) and any(each.roster != each.today for each in types)
    in_shifts = [each for each in types if each.roster.shifts and each.roster.fleet]
    shifts = shift_rows(study, types)
    crews = _crew_table(study, crew_rows(study, types))
    rosters = [_roster_table(study, each) for each in in_shifts]
    if any(len(each.worked) > _MOST_COLUMNS for each in in_shifts):
        if not (study.timing.posting and len(assessment.plan.stations) == 1):  # one depot's shifts
            crews = replace(crews, media=EVERYWHERE)
        rosters = [replace(each, media=("workbook",)) for each in rosters]
    blocks: list[Block] = [
        Text(_needs_in_words(types, compared=compared)),
        Text(_load_in_words(study, shifts)),
        *(_chart(study, each) for each in in_shifts),
        _shift_table(study, shifts),
        _staff_table(study, types, compared=compared),
        Text(_method_in_words(study, types), "note"),
        *rosters,
        crews,
    ]
    return Section("Roster and staff", [part for b in blocks for part in _captioned(b)], "Roster")


def _captioned(block: Block) -> list[Block]:
    """A page leaves captions out, and this section has too many parts to do without."""
    if isinstance(block, Table | Figure) and "page" in block.media:
        return [Text(block.caption, "lead", ("page",)), block]
    return [block]


def _needs_in_words(types: list[Staffing], *, compared: bool) -> str:
    def vehicles(each: Staffing) -> str:
        fleet, before = each.roster.fleet, each.today.fleet
        own = f"{counted(fleet, 'vehicle')} of the type {each.vehicle}"
        return (own if each.vehicle else counted(fleet, "ambulance")) + today(fleet, before)

    def today(number: float, before: float) -> str:
        same = round(number) == round(before)
        return (" (as today)" if same else f" ({before:,.0f} today)") * compared

    staff = sum(each.full_time_staff for each in types)
    people = f"about {staff:,.0f} full-time staff"
    people += today(staff, sum(each.today_full_time_staff for each in types))
    return f"The roster needs {listed([*map(vehicles, types), people])}."


def _load_in_words(study: Study, shifts: pd.DataFrame) -> str:
    top = shifts.iloc[shifts["highest_utilisation"].argmax()]
    which = [*[top["vehicle"]] * (len(study.vehicles) > 1), top["shift"].label]
    return (
        f"The busiest crew is on calls for {percent(top['highest_utilisation'], 0)} of its hours "
        f"({', '.join(which)}, at {study.site_label(top['site'])}). Crews that finish a call after "
        f"their shift add {shifts['overtime_hours'].sum():,.1f} hours of overtime a week."
    )


def _method_in_words(study: Study, types: list[Staffing]) -> str:
    prices = prices_of(study)
    sizes = [
        f"{each.crew_size:g}"
        + f" for the type {type_name(study, each.vehicle)}" * (len(types) > 1)
        + " (assumed)" * (prices.of(each.vehicle).crew_size is None)
        for each in types
    ]
    hours = f"{types[0].productive_hours:,.0f} hours a year"
    return (
        "Utilisation is the simulated share of a crew's hours spent on calls. "
        f"Each {base_of(study)} needs a vehicle for every crew that it has on duty at once. "
        "The crew size is "
        f"{listed(sizes)}. One full-time member of staff is on a vehicle for "
        f"{hours}{' (assumed)' * (not prices.productive_hours)}."
    ) + " No overtime is counted round the clock, as the plan has no changes of shift there." * any(
        each.roster.roster[0][at] == ALWAYS for each in types for at in each.worked
    )


def _chart(study: Study, each: Staffing) -> Figure:
    on_duty, today = on_duty_by_hour(each.roster), on_duty_by_hour(each.today)
    differs = today.any() and not np.array_equal(on_duty, today)
    chart = WeekChart(on_duty, each.on_calls, today if differs else None)
    return Figure(chart, _of_type(study, each, "crews over the week"), ("page", "report"))


def _of_type(study: Study, each: Staffing, caption: str) -> str:
    several = len(study.vehicles) > 1
    return f"{type_name(study, each.vehicle)}: {caption}" if several else upper_first(caption)


def _type_column(study: Study, rows: pd.DataFrame) -> list[Column]:
    return [column("Vehicle type", rows["vehicle"])] * (len(study.vehicles) > 1)


def _shift_table(study: Study, rows: pd.DataFrame) -> Table:
    columns = [
        *_type_column(study, rows),
        column("Shift", [shift.label for shift in rows["shift"]]),
        column("Crews", rows["crews"], WHOLE),
        column("Hours a week", rows["hours"], WHOLE),
        column("Mean utilisation", rows["utilisation"], SHARE),
        column("Busiest crew", rows["highest_utilisation"], SHARE),
        column("Its station", map(study.site_label, rows["site"]), None, ("workbook",)),
        column("Overtime, hours a week", rows["overtime_hours"], TENTHS),
    ]
    return Table("Shifts", columns, "Workload by shift")


def _staff_table(study: Study, types: list[Staffing], *, compared: bool) -> Table:
    def with_today(heading: str, pairs: list[tuple[float, float]]) -> list[Column]:
        own, today = zip(*pairs, strict=True)
        return [column(heading, own, WHOLE), *[column(f"{heading} today", today, WHOLE)] * compared]

    columns = [
        column("Vehicle type", [type_name(study, each.vehicle) for each in types]),
        *with_today("Hours a week", [(e.roster.weekly_hours, e.today.weekly_hours) for e in types]),
        column("Most on duty at once", [most_on_duty(each.roster) for each in types], WHOLE),
        *with_today("Vehicles", [(each.roster.fleet, each.today.fleet) for each in types]),
        *with_today(
            "Full-time staff", [(e.full_time_staff, e.today_full_time_staff) for e in types]
        ),
    ]
    return Table("Staff", columns, "Vehicles and staff")


def _roster_table(study: Study, each: Staffing) -> Table:
    (shifts, counts), stations = each.roster.roster, each.roster.stations
    base = "station" if each.vehicle else base_of(study)
    columns = [column(base.title(), [*map(study.site_label, stations), f"All {base}s"])]
    for at in each.worked:
        crews = [*counts[at, stations].tolist(), int(counts[at].sum())]
        cells = [Number(number, WHOLE, UNKNOWN * (not number)) for number in crews]
        columns.append(Column(shifts[at].label, cells))
    number = [vehicle.name for vehicle in study.vehicles].index(each.vehicle) if each.vehicle else 0
    name = f"Roster, type {number + 1}" if number else "Roster"
    caption = _of_type(study, each, f"crews by {base} and shift")
    return Table(name, columns, caption, marked=len(stations))


def _crew_table(study: Study, rows: pd.DataFrame) -> Table:
    rows = rows.sort_values("site", kind="stable")
    columns = [
        column("Station", map(study.site_label, rows["site"])),
        *_type_column(study, rows),
        column("Shift", [shift.label for shift in rows["shift"]]),
        column("Crews", rows["crews"], WHOLE),
        column("Utilisation", rows["utilisation"], SHARE),
        column("Overtime, hours a week", rows["overtime_hours"], TENTHS),
    ]
    return Table("Crews", columns, "Crews by station and shift", ("workbook",))
