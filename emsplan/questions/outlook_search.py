"""Working out the outlook: today's plan in each year, the phased plan, and its triggers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from emsplan._util.progress import Progress, silent
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.demand import PACES, Pace
from emsplan.model.plan import Plan, all_stations, on_duty_differs
from emsplan.questions.outlook import USUAL_YEARS, Aim, Outlook, OutlookRequest, Phase, Year
from emsplan.questions.phasing import IN_HAND, Needs, Phasing, figures_of
from emsplan.score.assessment import Assessment, assess
from emsplan.score.cost import all_weekly_hours, cost_of_outcome, is_priced
from emsplan.score.evaluation import evaluate_plan
from emsplan.score.future_demand import MOST_YEARS, base_year, calls_a_year, in_year, square_of

_PART_OF_THE_WORK = {"middle": (0.3, 0.7), "low": (0.7, 0.85), "high": (0.85, 1.0)}
_PART_OF_A_STEP = 0.02  # of what is left of a stage


class _Stages:
    """Reports stages of work, and within each the steps of a search, whose number is unknown."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done, self._end, self._text = progress, 0.0, 0.0, ""

    def begin(self, start: float, end: float, text: str) -> None:
        self._done, self._end, self._text = max(self._done, start), end, text
        self._progress(self._done, text)

    def step(self) -> None:
        self._done += _PART_OF_A_STEP * max(self._end - self._done, 0)
        self._progress(self._done, self._text)


def find_outlook(study: Study, request: OutlookRequest, *, progress: Progress = silent) -> Outlook:
    """The figures of each year if nothing changes, and the phased plan for middle growth."""
    study = study.as_recorded
    span = years_of(study, request)
    in_year(study, request.scenario, span[-1], "high")  # what cannot be is refused at once
    stages = _Stages(progress)
    stages.begin(0, 0.1, f"Finding what {span[-1]} needs")
    first, last = (in_year(study, request.scenario, span[at]) for at in (0, -1))
    phasing = Phasing(first, last, request, stages.step)
    phasing.look_ahead()
    stages.begin(0.1, 0.3, "Testing that search on calls that it has not seen")
    phasing.cross_validate()

    def studies(pace: Pace) -> Iterator[Study]:
        shares = np.linspace(*_PART_OF_THE_WORK[pace], len(span) + 1).tolist()
        for year, (start, end) in zip(span, pairwise(shares), strict=True):
            text = f"Planning {year}" if pace == "middle" else f"Trying {pace} growth in {year}"
            stages.begin(start, end, text)
            yield in_year(study, request.scenario, year, pace)

    (years, gains), spending, piecemeal = _cheapest(lambda: studies("middle"), phasing, request)
    phases = [
        _phase(study, request, before, after, gain)
        for (before, after), gain in zip(pairwise(years), gains[1:], strict=True)
        if after.plan != before.plan
    ]
    kept = max((each.year for each in years if not each.falls_short), default=span[0] - 1)
    outgrown: dict[Pace, int | None] = {"middle": kept + 1 if kept < span[-1] else None}
    found = Outlook(request, (), tuple(years), tuple(phases), outgrown, spending, piecemeal)
    for pace in ("low", "high"):
        found = _with_pace(found, pace, studies(pace), phasing.needs)
    return replace(found, aims=_aims(study, request, phasing.needs, found.years))


def outlook_unchanged(
    study: Study, request: OutlookRequest, *, progress: Progress = silent
) -> Outlook:
    """Only the figures of each year if nothing changes, which take no search. It has no phases."""
    study = study.as_recorded
    span, needs = years_of(study, request), Needs.of(study, as_today=False)
    in_year(study, request.scenario, span[-1], "high")

    def studies(pace: Pace, part: int) -> Iterator[Study]:
        for done, year in enumerate(span):
            progress((part + done / len(span)) / len(PACES), f"Simulating {pace} growth in {year}")
            yield in_year(study, request.scenario, year, pace)

    years = tuple(_year(each, each.today, needs) for each in studies("middle", 0))
    found = Outlook(request, (), years, (), {}, 0.0, None)
    found = _with_pace(found, "low", studies("low", 1), needs)
    found = _with_pace(found, "high", studies("high", 2), needs)
    return replace(found, aims=_aims(study, request, needs, found.years))


def assess_last_year(study: Study, outlook: Outlook) -> Assessment:
    """The whole phased plan beside today's, under the last year's calls. It is `finished`."""
    last = outlook.years[-1]
    return assess(in_year(study, outlook.request.scenario, last.year), last.plan).finished()


def years_of(study: Study, request: OutlookRequest) -> range:
    """The years of the outlook. A request that makes no sense is refused."""
    first = base_year(study)
    until = first + USUAL_YEARS if request.until is None else request.until
    if not study.today.fleet:
        raise EmsplanError(
            "The study has no stations today, so there is nothing to build on. Import it again "
            "with its stations."
        )
    if not first < until <= first + MOST_YEARS:
        raise EmsplanError(
            f"The last call is from {first}, so the outlook has to end between {first + 1} and "
            f"{first + MOST_YEARS}."
        )
    if not 0 <= request.lead_years <= MOST_YEARS:
        raise EmsplanError(f"Building a station may take 0 to {MOST_YEARS} years.")
    if (request.max_new_stations or 0) < 0:
        raise EmsplanError("The most new stations in a year have to be 0 or more.")
    money = request.change, request.rise, request.share, request.rising_share
    if not all(0 <= each < math.inf for each in money):
        raise EmsplanError(
            "A phased plan only adds to today's service, so its budget cannot lie below today's "
            "cost. Find a cut as a package for a budget instead."
        )
    if (request.change or request.rise) and not is_priced(study):
        raise EmsplanError(
            "The study has no prices, so its budget is today's hours. Give the budget in per cent "
            "of those, or give the price of an ambulance-hour.",
            command="Use --rise 2%, or add --hour-cost.",
        )
    return range(first, until + 1)


_Track = tuple[list[Year], list[float]]
"""A plan's years, and in each the gain over the plan of the year before."""


def _cheapest(
    studies: Callable[[], Iterator[Study]], phasing: Phasing, request: OutlookRequest
) -> tuple[_Track, float, float | None]:
    """The best of a few ways through the years, its spending, and that of the piecemeal one."""
    tracks: list[_Track] = [([], []) for _ in range(1 if request.goal == "budget" else 2)]
    for study in studies():
        for piecemeal, track in enumerate(tracks):
            plan = study.today
            if years := track[0]:
                allowed = phasing.allowed_after(years)
                plan = phasing.advanced(study, years[-1].plan, allowed, piecemeal=bool(piecemeal))
            _extend(track, study, plan, phasing.needs)
    is_late = any(each.falls_short for each in tracks[0][0][request.lead_years + 1 :])
    if request.max_new_stations and is_late and request.goal != "budget":
        tracks += _built_ahead(studies, phasing, request)

    def spending(track: _Track) -> float:
        return sum(phasing.cost(each.plan) - phasing.cost(track[0][0].plan) for each in track[0])

    def misses(track: _Track) -> int:
        return sum(each.falls_short for each in track[0])

    best = min(tracks, key=lambda each: (misses(each), spending(each)))
    has_rival = len(tracks) > 1 and spending(tracks[1]) >= spending(best)
    return best, spending(best), spending(tracks[1]) if has_rival else None


def _built_ahead(
    studies: Callable[[], Iterator[Study]], phasing: Phasing, request: OutlookRequest
) -> list[_Track]:
    """Where a year needs more stations than may open in it, some open sooner, if they can."""
    plans: list[Plan] = []
    for study in studies():
        plans.append(phasing.advanced(study, plans[-1], math.inf) if plans else study.today)
    for at in range(len(plans) - 1, 0, -1):
        opened = np.setdiff1d(all_stations(plans[at]), all_stations(plans[at - 1])).tolist()
        for site in opened[request.max_new_stations :]:
            if at <= max(request.lead_years, 1):
                return []
            plans[at - 1] = phasing.with_station(plans[at - 1], site, plans[at])
    track: _Track = [], []
    for study, plan in zip(studies(), plans, strict=True):
        _extend(track, study, plan, phasing.needs)
    return [track]


def _extend(track: _Track, study: Study, plan: Plan, needs: Needs) -> None:
    years, gains = track
    before = years[-1].plan if years else plan
    new, old = (evaluate_plan(study, each).figure.mean for each in (plan, before))
    years.append(_year(study, plan, needs))
    gains.append(study.objective.sign * (new - old))


def _year(study: Study, plan: Plan, needs: Needs) -> Year:
    assert study.forecast
    figures = tuple(figures_of(study, plan, needs.objectives))
    return Year(
        year=study.forecast.year,
        calls={"middle": calls_a_year(study)},
        unchanged={"middle": tuple(figures_of(study, study.today, needs.objectives))},
        plan=plan,
        figures=figures,
        cost=cost_of_outcome(study, evaluate_plan(study, plan)).total if is_priced(study) else None,
        falls_short=bool((needs.slack_of(figures) < 0).any()),
    )


def _phase(study: Study, request: OutlookRequest, before: Year, after: Year, gain: float) -> Phase:
    sites = on_duty_differs(before.plan, after.plan)
    opened = np.setdiff1d(all_stations(after.plan), all_stations(before.plan)).tolist()
    return Phase(
        year=after.year,
        before=before.plan,
        plan=after.plan,
        sites=tuple(sites),
        opened=tuple(opened),
        cost=None if after.cost is None or before.cost is None else after.cost - before.cost,
        weekly_hours=all_weekly_hours(after.plan) - all_weekly_hours(before.plan),
        gain=gain,
        needed={"low": None, "middle": after.year, "high": None},
        calls=after.calls["middle"],
        development=_served(study, request, after, opened or sites),
    )


def _served(study: Study, request: OutlookRequest, year: Year, sites: list[int]) -> int | None:
    """The largest development that opened within a year, with its nearest station among `sites`."""
    nearest, first = study.nearest_stations(year.plan), base_year(study) + 1
    ready = max(first, base_year(study) + request.lead_years)
    served = [
        (each.calls_per_year, at)
        for at, each in enumerate(request.scenario.developments)
        if each.lat is not None
        and (each.from_year or first) <= year.year <= max(each.from_year or first, ready) + 1
        and nearest[square_of(study, each)] in sites
    ]
    return max(served)[1] if served else None


def _with_pace(outlook: Outlook, pace: Pace, studies: Iterator[Study], needs: Needs) -> Outlook:
    """With today's plan in each year of another pace, and the year that needs each phase.

    Low growth needs no phase sooner than middle growth does, and high growth needs none later.
    """
    first, phases, years = outlook.years[0], list(outlook.phases), []
    taken, plan, outgrown = 0, first.plan, None
    for year, study in zip(outlook.years, studies, strict=True):
        figures = tuple(figures_of(study, study.today, needs.objectives))
        calls, unchanged = (
            year.calls | {pace: calls_a_year(study)},
            year.unchanged | {pace: figures},
        )
        years.append(replace(year, calls=calls, unchanged=unchanged))
        can_build = year.year >= first.year + outlook.request.lead_years
        for phase in phases[taken:] * (year is not first):
            is_due = phase.year <= year.year
            if (phase.opened and not can_build) or (pace == "low" and not is_due):
                break
            if not (pace == "high" and is_due) and needs.are_met(study, plan):
                break
            phases[taken] = replace(phase, needed=phase.needed | {pace: year.year})
            taken, plan = taken + 1, phase.plan
        if taken == len(phases) and not outgrown:
            slack = needs.slack_of(figures_of(study, plan, needs.objectives))
            outgrown = year.year if (slack < 0).any() else None
    return replace(
        outlook, years=(*years,), phases=(*phases,), outgrown=outlook.outgrown | {pace: outgrown}
    )


def _aims(
    study: Study, request: OutlookRequest, needs: Needs, years: tuple[Year, ...]
) -> tuple[Aim, ...]:
    standards = len(study.objectives)
    levels = (*Needs.of(study, as_today=False).levels[:standards], *needs.levels[standards:])
    targets = replace(needs, levels=levels)

    def first_below(slack: float, at: int, pace: Pace = "middle") -> int | None:
        return next(
            (y.year for y in years if targets.slack_of(y.unchanged[pace])[at] < slack), None
        )

    return tuple(
        Aim(
            standard=at if at < standards else study.standard_index,
            vehicle="" if at < standards else level.objective.vehicle,
            limit=level.limit,
            as_today=bool(needs.as_today[at]),
            out_of_reach=bool(needs.as_today[at]) and at < standards and request.goal != "today",
            first_missed={pace: first_below(0, at, pace) for pace in PACES},
            earliest=first_below(IN_HAND, at),
            latest=first_below(-IN_HAND, at),
        )
        for at, level in enumerate(needs.levels)
    )
