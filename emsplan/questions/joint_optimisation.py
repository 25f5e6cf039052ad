"""Shifts, standby posts and a move-up table for the same weekly hours, and what each adds."""

from collections.abc import Sequence
from dataclasses import dataclass

from emsplan._util.progress import Progress, part, silent
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import NO_LIMITS, CrewRules
from emsplan.model.plan import Plan
from emsplan.model.resolution import without_table
from emsplan.model.shift import Shift
from emsplan.questions.move_up_choice import Posts, find_table
from emsplan.questions.rostering import USUAL_SHIFTS, plan_shifts
from emsplan.score.assessment import Comparison, compare
from emsplan.score.evaluation import USUAL, Conditions


@dataclass(frozen=True, eq=False)
class JointOptimisation:
    """The steps, each found anew: the best `constant` plan at the stations, that `with_table`, the
    hours `in_shifts` alone, those with a table `at_stations`, and the `plan` with all parts."""

    constant: Plan
    with_table: Plan
    in_shifts: Plan
    at_stations: Plan
    plan: Plan
    solver_fallback: bool = False

    def compared(self, study: Study) -> dict[str, Comparison]:
        """By its field, each step against the one that it adds to. "all" is against `constant`."""
        pairs = {
            "with_table": (self.with_table, self.constant),
            "at_stations": (self.at_stations, self.with_table),
            "plan": (self.plan, self.at_stations),
            "in_shifts": (self.in_shifts, self.constant),
            "all": (self.plan, self.constant),
        }
        return {step: compare(study, *plans) for step, plans in pairs.items()}


def optimise_jointly(
    study: Study,
    plan: Plan,
    weekly_hours: float | None = None,
    posts: Posts = "candidates",
    rules: CrewRules = NO_LIMITS,
    max_standby: int | None = None,
    *,
    shifts: Sequence[Shift] = USUAL_SHIFTS,
    conditions: Conditions = USUAL,
    progress: Progress = silent,
) -> JointOptimisation:
    """Share out the plan's hours, or `weekly_hours`, at its stations, and find tables for that."""
    if study.timing.posting:
        raise EmsplanError(
            "This weighs a table against ambulances that wait at their stations, but this "
            "service's ambulances wait at posts.",
            page="Find the shifts on the Budget page, and then a table for that plan here.",
            command="Find the shifts with emsplan budget, and then a table for that plan without "
            "--together.",
        )
    stations, steps = plan.stations.tolist(), 3 + (posts == "candidates")
    roster = plan_shifts(
        study,
        without_table(study, plan),
        weekly_hours,
        shifts,
        always_staffed=bool(rules.never_empty),
        conditions=conditions,
        progress=part(progress, 0, steps),
    )

    def table(base: Plan, where: Posts, step: int) -> Plan:
        most, done = max_standby if where == posts else None, part(progress, step, steps)
        return find_table(
            study, base, where, rules, most, stations=stations, conditions=conditions, progress=done
        )

    with_table, at_stations = (
        table(roster.constant, "stations", 1),
        table(roster.plan, "stations", 2),
    )
    whole = table(roster.plan, posts, 3) if posts == "candidates" else at_stations
    constant, in_shifts = roster.constant, roster.plan
    return JointOptimisation(
        constant, with_table, in_shifts, at_stations, whole, roster.solver_fallback
    )
