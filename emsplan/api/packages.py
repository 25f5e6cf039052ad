"""The best package for a budget."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from emsplan._util.progress import Progress, silent
from emsplan._util.wording import listed
from emsplan.api.arguments import (
    File,
    checked,
    shifts_of,
    texts,
    under_rule,
    with_prices,
    working_on,
)
from emsplan.api.demand_arguments import in_asked_year
from emsplan.api.move_up_tables import crew_rules_of
from emsplan.api.result_files import plan_file
from emsplan.api.results import Evaluation
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import USUAL_DRIVE_SECONDS, CrewRules
from emsplan.model.shift import Shift
from emsplan.model.standard import Overflow
from emsplan.present.package_summary import package_summary
from emsplan.questions.frontier import Frontier, find_frontier, find_packages
from emsplan.questions.move_up_choice import Posts
from emsplan.questions.package import (
    LEVERS,
    SHIFT_LENGTHS,
    Lever,
    Package,
    PackageRequest,
    usual_shifts,
)
from emsplan.questions.package_search import find_package
from emsplan.questions.scenarios import sites_named
from emsplan.score.assessment import assess
from emsplan.score.cost import cost_of

_FACTORS = {"": 1, "k": 1e3, "m": 1e6, "million": 1e6, "%": 0.01}
_TRIFLE = 1e-4  # an amount below this share of today's cost has lost its "%" or its "m"
# 500.000 is left out, as it is half a million in much of Europe.
_CHANGE = re.compile(
    r"(?![+-]?\d{1,3}\.\d{3}$)([+-]?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e[+-]?\d+)?)(k|m|million|%|)"
)


class BestPackage(Evaluation):
    """The evaluation of the package that was found for a budget. See `emsplan.budget`."""

    def __init__(self, study: Study, package: Package, frontier: Frontier | None = None) -> None:
        super().__init__(assess(study, package.plan))
        self._package, self._frontier = package, frontier
        self._summary = package_summary(self._summary, self._assessment, package, frontier)
        facts = self.to_dict()
        self.answer, self.budget = facts["answer"], package.budget
        self.steps = _with_plans(facts["steps"], package.steps)
        self.frontier = frontier and _with_plans(facts["frontier"], frontier.points)

    def _content(self, path: Path, title: str) -> bytes:
        found = self._assessment
        return plan_file(found, path, title, package=self._package, frontier=self._frontier)

    def __repr__(self) -> str:
        return self._labelled(self.answer)


@checked
def budget(
    study: Study,
    change: float | str = 0,
    *,
    cheapest: bool = False,
    shift: Iterable[str | Shift] | Shift = (),
    shift_hours: Iterable[int] | int = (),
    same_weekends: bool = False,
    hold: Iterable[str] = (),
    lock: Iterable[str] = (),
    bar: Iterable[str] = (),
    max_changes: int | None = None,
    max_vehicles: int | None = None,
    max_utilisation: float | None = None,
    with_move_up: bool = False,
    posts: Posts = "candidates",
    max_standby: int | None = None,
    max_moves: int | None = None,
    max_drive_minutes: float = USUAL_DRIVE_SECONDS / 60,
    hours: str | Shift = "",
    standby_hours: str | Shift = "",
    max_wait_minutes: float | None = None,
    never_empty: Iterable[str] = (),
    changeovers: str = "",
    frontier: bool = False,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    demand: File | None = None,
    year: int | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    progress: Progress = silent,
) -> BestPackage:
    """Find the best mix of vehicle types, stations and shifts for a budget, and evaluate it.

    The package does best under the chosen standard, and keeps every other one.

    Parameters
    ----------
    study
        From `open_study` or `import_study`. It needs today's stations.
    change
        The budget against today's cost for a year: an amount such as -1400000 or "1.2m", or a share
        such as "-8%". Without prices it has to be a share, which is of each vehicle type's hours.
    cheapest
        Whether to find the cheapest plan that meets every standard instead.
    shift, shift_hours, same_weekends
        The shifts that crews may work besides today's, which may overlap. `shift` has your own,
        each a `Shift` or a text such as "Mon-Fri 7-19". `shift_hours` adds the usual ones of 8, 10,
        12 or 24 hours, and all of those are taken if both are left out. The usual shifts may be
        worked on weekdays or at weekends only, unless `same_weekends` is True.
    hold
        What stays as today: any of "stations", "shifts" and the further types of "vehicles".
    lock, bar
        Codes or squares of sites that stay staffed, and of sites that get no vehicle.
    max_changes
        The most stations whose crews change. Moving a station counts once, and so does a new table.
    max_vehicles, max_utilisation
        The most ambulances that the roster may need at its peak, and the highest share of its shift
        that any crew may spend on calls.
    with_move_up, posts, max_standby
        Whether to find a move-up table too, and its posts as in `move_up`.
    max_moves, max_drive_minutes, hours, standby_hours, max_wait_minutes, never_empty, changeovers
        The crew rules for that table, as in `move_up`.
    frontier
        Whether to find the packages for five more budgets too, and the cheapest plan that meets
        every standard.
    scheduler, workers
        For the frontier's searches: the address of a Dask scheduler, or else the number of worker
        processes (one a core).
    hour_cost, station_cost, move_cost, demand, year, standard, overflow, progress
        As in `propose`.

    Returns
    -------
    result
        All that `evaluate` returns for the package's plan. `print(result)` gives what
        `emsplan budget` prints, and `to_dict()` its JSON. A report from `save` starts with the
        package.

        - `answer`: a sentence.
        - `budget`: the money for a year, or None without prices.
        - `steps`: a DataFrame with a row for each step in the order in which to take them, with the
          keys of `--json` and the `plan` after that step.
        - `frontier`: a DataFrame with a row for each point of the curve by rising cost, with the
          keys of `--json` and its `plan`. None unless it was asked for.

    Examples
    --------
    >>> study = emsplan.open_study("demo")
    >>> result = emsplan.budget(study, "-10%", shift=["7-19", "19-7"], max_changes=3)
    >>> result.plan.weekly_hours <= 0.9 * study.today.weekly_hours, len(result.steps) <= 3
    (True, True)
    """
    study = under_rule(with_prices(study, hour_cost, station_cost, move_cost), overflow, standard)
    study, demand_file = in_asked_year(study, demand, year)
    amount, share = change_of(study, change)
    if cheapest and (amount or share):
        raise EmsplanError(
            "The cheapest plan that meets every standard has no budget.",
            command="Give either --cheapest or --change.",
        )
    rules = crew_rules_of(
        study,
        max_moves=max_moves,
        max_drive_minutes=max_drive_minutes,
        hours=hours,
        standby_hours=standby_hours,
        max_wait_minutes=max_wait_minutes,
        never_empty=never_empty,
        changeovers=changeovers,
    )
    held = _levers_of(hold)
    request = PackageRequest(
        change=amount,
        share=share,
        cheapest=cheapest,
        shifts=_shifts_offered(shift, shift_hours, held, same_weekends=same_weekends),
        hold=held,
        locked=sites_named(study, lock),
        barred=sites_named(study, bar),
        max_changes=max_changes,
        max_vehicles=max_vehicles,
        max_utilisation=max_utilisation,
    )
    request = _with_table(request, rules, posts, max_standby, wished=with_move_up)
    with working_on(workers, scheduler):
        if frontier:
            curve = find_frontier(study, request, scheduler=scheduler, progress=progress)
            assert curve.asked
            assert curve.asked.package
            result = BestPackage(study, curve.asked.package, curve)
        elif scheduler:
            [package], _ = find_packages(study, [request], scheduler=scheduler, progress=progress)
            result = BestPackage(study, package)
        else:
            result = BestPackage(study, find_package(study, request, progress=progress))
    return demand_file.noted_in(result)


def change_of(study: Study, given: float | str) -> tuple[float, float]:
    """An amount of money and a share of today's cost, of which at least one is 0."""
    number, unit = given, ""
    if isinstance(given, str):
        plain = re.sub(r"[\s_]", "", given.lower()).replace("−", "-")
        if not (found := _CHANGE.fullmatch(plain)):
            raise EmsplanError(
                f"{given!r} is no change of the budget. Write an amount like 1200000, 1.2m or "
                "-1400000, or a share like -8%."
            )
        number, unit = found[1].replace(",", ""), found[2]
    value = round(float(number) * _FACTORS[unit], 9)
    today = cost_of(study, study.today).total
    is_in_millions = 0 < today < _FACTORS["k"]
    if unit != "%" and 0 < abs(value) < 1 and not is_in_millions:
        raise EmsplanError(
            f"A change of {value:g} would be an amount of money. For a share of today's budget, "
            f"write '{100 * value:g}%'."
        )
    if not unit and 0 < abs(value) <= min(100, _TRIFLE * today):
        raise EmsplanError(
            f"A change of {value:g} would be an amount of money, against today's {today:,.0f} a "
            f"year. Write '{value:g}%' for per cent, or '{value:g}m' for millions."
        )
    return (0.0, value) if unit == "%" else (value, 0.0)


def _levers_of(hold: Iterable[str]) -> tuple[Lever, ...]:
    names = [name.strip().lower() for each in texts(hold) for name in each.split(",")]
    if unknown := [name for name in names if name not in LEVERS]:
        raise EmsplanError(f"{unknown[0]!r} cannot be held. What can be held is {listed(LEVERS)}.")
    return tuple(each for each in LEVERS if each in names)


def _shifts_offered(
    own: Iterable[str | Shift] | Shift,
    hours: Iterable[int] | int,
    held: tuple[Lever, ...],
    *,
    same_weekends: bool,
) -> tuple[Shift, ...]:
    """Empty for all the usual ones."""
    shifts, lengths = shifts_of(own), list(hours) if isinstance(hours, Iterable) else [hours]
    if "shifts" in held and (shifts or lengths or same_weekends):
        raise EmsplanError(
            "The shifts are held as they are today, so there are none to choose from.",
            command="Drop --hold shifts, or else --shift, --shift-hours and --same-weekends.",
        )
    if unknown := [each for each in lengths if each not in SHIFT_LENGTHS]:
        raise EmsplanError(
            f"The usual shifts last {listed([str(each) for each in SHIFT_LENGTHS])} hours, not "
            f"{unknown[0]!r}. Give any other shift by its times, such as 07:00-16:00.",
            command="Use --shift for that.",
        )
    if same_weekends and any(len(each.days) < 7 for each in shifts):
        raise EmsplanError(
            "Weekends cannot be like weekdays with a shift that is worked on some days only.",
            command="Drop --same-weekends, or the days in --shift.",
        )
    if lengths or not shifts:
        shifts += usual_shifts(sorted(lengths) or SHIFT_LENGTHS, weekends=not same_weekends)
    return () if shifts == usual_shifts() else tuple(dict.fromkeys(shifts))


def _with_table(
    request: PackageRequest,
    rules: CrewRules,
    posts: Posts,
    max_standby: int | None,
    *,
    wished: bool,
) -> PackageRequest:
    if not wished and (rules, posts, max_standby) != (CrewRules(), "candidates", None):
        raise EmsplanError(
            "Crew rules and posts are for a new move-up table, and none was asked for.",
            command="Add --with-move-up.",
        )
    if max_standby is not None and (posts == "stations" or max_standby < 0):
        raise EmsplanError(
            "A number of standby posts is 0 or more, and needs candidate sites as posts.",
            command="Give either --posts stations or --max-standby.",
        )
    standby = 0 if posts == "stations" else max_standby
    return replace(request, move_up=rules, max_standby=standby) if wished else request


def _with_plans(rows: list[dict[str, Any]], holders: Iterable[Any]) -> pd.DataFrame:
    return pd.DataFrame(rows).assign(plan=pd.Series([each.plan for each in holders], dtype=object))
