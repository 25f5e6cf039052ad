"""Sharing a plan's hours over shifts."""

import math
from collections.abc import Iterable

from emsplan._util.progress import Progress, silent
from emsplan.api.arguments import File, checked, paths_of, shifts_of, under_rule, with_prices
from emsplan.api.demand_arguments import in_asked_year
from emsplan.api.plans import AnyPlan, plan_of
from emsplan.api.results import Evaluation, figures_of
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.plan import roster_of
from emsplan.model.shift import Shift
from emsplan.model.standard import Overflow
from emsplan.present.words.fleet_text import roster_in_words
from emsplan.questions.rostering import USUAL_SHIFTS, plan_shifts
from emsplan.questions.scenarios import vehicle_named
from emsplan.score.assessment import assess, compare
from emsplan.score.plan_warnings import solver_warnings
from emsplan.score.standards import with_standard_of


@checked
def shifts(
    study: Study,
    plan: AnyPlan | None = None,
    *,
    ambulances: int | None = None,
    hours: float | None = None,
    shift: Iterable[str | Shift] | Shift = (),
    always_staffed: bool = False,
    vehicle: str | None = None,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    demand: File | None = None,
    year: int | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    progress: Progress = silent,
) -> Evaluation:
    """Share ambulance-hours over shifts at the stations of a plan, and evaluate that roster.

    Parameters
    ----------
    study
        From `open_study` or `import_study`.
    plan
        In any form that `evaluate` takes. Today's plan if left out.
    ambulances, hours
        The hours to share out: as those of this many ambulances all week, or as ambulance-hours a
        week. Give at most one. The plan's own hours if both are left out.
    shift
        The shifts, each a `Shift` or a text such as "Mon-Fri 7-19". They may overlap, and the
        ambulances' have to cover the week. Three of eight hours from 07:00 if left out.
    always_staffed
        Whether every station keeps an ambulance at all times.
    vehicle
        The vehicle type to roster, with the others held as they are; the ambulances if left out.
    hour_cost, station_cost, move_cost, demand, year, standard, overflow, progress
        As in `propose`.

    Returns
    -------
    result
        All that `evaluate` returns for the roster. `print(result)` gives what `emsplan shifts`
        prints, and `to_dict()` its JSON, with the figures of the best plan without shifts.

    Examples
    --------
    >>> study = emsplan.open_study("demo")
    >>> result = emsplan.shifts(study, ambulances=8, shift=["07:00-19:00", "19:00-07:00"])
    >>> [str(each) for each in result.plan.shifts], result.plan.weekly_hours
    (['07:00-19:00', '19:00-07:00'], 1344.0)
    """
    if ambulances is not None and hours is not None:
        raise EmsplanError(
            "The hours are given twice: as a number of ambulances, and as hours.",
            command="Give either --ambulances or --hours.",
        )
    if not math.isfinite(hours or 0):
        raise EmsplanError(f"{hours} is no number of hours. Give one such as 840.")
    study = under_rule(with_prices(study, hour_cost, station_cost, move_cost), overflow, standard)
    study, demand_file = in_asked_year(study, demand, year)
    base, notes = plan_of(study, plan)
    vehicle = vehicle_named(study, vehicle)
    study = with_standard_of(study, vehicle)
    if vehicle and not (roster_of(base, vehicle).fleet or hours or ambulances):
        raise EmsplanError(
            f"The plan has none of the vehicle type {vehicle}. Say how many hours to share out.",
            command="Use --ambulances or --hours.",
        )
    roster = plan_shifts(
        study,
        base,
        hours if ambulances is None else 168 * ambulances,
        shifts_of(shift) or USUAL_SHIFTS,
        always_staffed=always_staffed,
        vehicle=vehicle,
        progress=progress,
    )
    result = Evaluation(
        assess(study, roster.plan, of_search=solver_warnings(roster.solver_fallback)),
        ", ".join(roster_in_words(compare(study, roster.plan, roster.constant), vehicle)),
        notes=notes,
        inputs=paths_of(plan),
        **figures_of(study, roster.constant, "constant_"),
        constant_ambulance_hours=roster_of(roster.constant, vehicle).weekly_hours,
    )
    return demand_file.noted_in(result)
