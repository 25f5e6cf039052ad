"""Recorded performance for a program: as the keys of `--json`, and as data frames."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from emsplan.monitor.achievement import Achieved, Achievement
from emsplan.monitor.interval_tables import IntervalTable, Key
from emsplan.monitor.performance import Performance
from emsplan.monitor.recorded import RESPONSE, records_transport
from emsplan.monitor.unit_hours import Proportion, UnitHours
from emsplan.present.units import units_of
from emsplan.present.words.performance_text import UNKNOWN_KEY, counting_in_words

_FIELDS = {
    "calls": "calls",
    "mean_seconds": "mean",
    "p90_seconds": "p90",
    "p90_low": "low",
    "p90_high": "high",
    "few": "few",
}


def performance_facts(performance: Performance, by: tuple[Key, ...]) -> dict[str, Any]:
    """The keys of `emsplan performance --json`."""
    study, table = performance.study, performance.intervals(*by)
    workload, demand = performance.workload, performance.demand
    months = [
        {"month": e.month.name, "calls": e.calls, "days": e.month.days, "calls_per_day": e.per_day}
        | {"complete": e.month.is_complete}
        for e in demand.months
    ]
    areas = [
        {"station": each.station, "calls": each.calls}
        | {"overlapping": _share(each.overlapping), "first_due": _share(each.answered)}
        for each in workload.areas
    ]
    return {
        "by": list(by),
        "month": performance.month,
        "calls": performance.calls,
        "rows": _rows(table),
        "left_out": {name: each.left_out for name, each in table.figures.items()},
        "on_scene_until": "left_scene" if records_transport(study) else "free",
        "areas": performance.area_kind or None,
        "standards": [_standard(performance, each) for each in performance.standards],
        "workload": {
            "ambulances": workload.ambulances and _hours(workload.ambulances),
            "units": [{"unit": e.unit, "vehicle": e.vehicle} | _hours(e) for e in workload.units],
            "overlapping": _share(workload.overlapping),
            "overlapping_in_area": _share(workload.overlapping_in_area),
            "first_due": _share(workload.first_due),
            "stations": areas,
        },
        "demand": {
            "calls_per_day": demand.per_day,
            "calls_per_hour": demand.per_hour.tolist(),
            "months": months,
            "trend": demand.trend and asdict(demand.trend),
            "on_last_year": demand.on_last_year and asdict(demand.on_last_year),
        },
        "notes": counting_in_words(performance),
    }


def interval_frame(table: IntervalTable) -> pd.DataFrame:
    """A row for each group: its keys, its `calls`, and columns such as `total_p90_seconds`."""
    keys: dict[str, Any] = {
        key: [UNKNOWN_KEY[key] if each is None else each for each in table.keys[key]]
        for key in table.by
    }
    figures = {
        f"{name}_{heading}": getattr(each, field)
        for name, each in table.figures.items()
        for heading, field in _FIELDS.items()
    }
    return pd.DataFrame({**keys, "calls": table.calls, **figures})


def _rows(table: IntervalTable) -> list[dict[str, Any]]:
    keys = {key: table.keys[key].tolist() for key in table.by}
    figures = {
        name: {heading: getattr(each, field).tolist() for heading, field in _FIELDS.items()}
        for name, each in table.figures.items()
    }
    return [
        {
            **{key: values[at] for key, values in keys.items()},
            "calls": calls,
            "p90_seconds": {name: figures[name]["p90_seconds"][at] for name in RESPONSE},
            "intervals": {
                name: {heading: values[at] for heading, values in each.items()}
                for name, each in figures.items()
            },
        }
        for at, calls in enumerate(table.calls.tolist())
    ]


def _standard(performance: Performance, achievement: Achievement) -> dict[str, Any]:
    study, standard = performance.study, achievement.standard
    units = units_of(study, standard)

    def facts(found: Achieved) -> dict[str, Any]:
        rest = {key: value for key, value in asdict(found).items() if key not in ("name", "figure")}
        met = achievement.meets(found) if found.calls else None
        return {units.objective.key: found.figure, **rest, "met": met, "few": found.few}

    return {
        "standard": study.all_standards.index(standard) + 1,
        "name": units.standard_name,
        **facts(achievement.overall),
        "unplaced": achievement.unplaced,
        "months": [{"month": each.name} | facts(each) for each in achievement.months],
        "districts": [{"district": each.name} | facts(each) for each in achievement.areas],
    }


def _hours(hours: UnitHours) -> dict[str, Any]:
    return {
        "utilisation": hours.utilisation,
        "busy_hours": hours.busy,
        "hours": hours.hours,
        "basis": hours.basis,
        "jobs": hours.jobs,
        "untimed": hours.untimed,
        "few": hours.few,
    }


def _share(found: Proportion | None) -> dict[str, Any] | None:
    return {"share": found.share, **asdict(found), "few": found.few} if found else None
