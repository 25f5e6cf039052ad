"""Finding the best package for a budget. docs/method/search.md states the method."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from emsplan._util.progress import Progress, silent
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.plan import Plan, roster_of
from emsplan.model.resolution import has_own_table, is_posted
from emsplan.questions.move_up_choice import find_table
from emsplan.questions.package import Constraint, Finding, Package, PackageRequest
from emsplan.questions.package_levels import levels_to_hold, within_reach
from emsplan.questions.package_problem import PackageProblem
from emsplan.questions.package_steps import steps_to
from emsplan.score.evaluation import USUAL, Conditions, evaluate_plan
from emsplan.score.gain_range import predicted_gain
from emsplan.score.optimism import marked, optimism_of
from emsplan.score.standards import figures_under
from emsplan.search.cross_validation import search_optimism
from emsplan.search.exchange import NO_ROSTER, Exchange
from emsplan.search.roster_search import ONSET, Search
from emsplan.search.scorer import Scorer
from emsplan.search.spending import CHANGES, MONEY, SHIFTS
from emsplan.simulate import SimulationInput
from emsplan.simulate.workload import crew_loads


class _Stage(NamedTuple):
    """One run of annealing. `warmth` is 1 for a fresh start, and less to refine a plan."""

    name: str
    steps: int
    replications: int
    warmth: float
    with_table: bool = False


_FIRST = _Stage("Looking for a package", 1000, 1, 1)
_AGAIN = _FIRST._replace(name="Trying other packages")
_MAIN = _Stage("Improving the best package", 2400, 2, 0.5)
_POLISH = _Stage("Checking the best packages more closely", 400, 6, 0.1)
_UNDER_TABLE = _Stage("Fitting the roster to the move-up table", 500, 1, 0.2, with_table=True)

EFFORT = 1.0
"""Multiplies the stages' steps, which are for 20 crews and grow with the root of their number."""

_CALLS_A_STEP = 20_000
_MOST_REPLICATIONS = 8
_LONG_RECORD = 50_000
_COST_OF_A_TABLE = 6
_TABLE_SEARCH = 9000
_ROUGH_TABLE = 0.15
_MAIN_SHIFTS_FIRST = 0.6
_FINALISTS = 6
_ROUNDS = 4
_OVERTIME_CUSHION = 0.04
_UTILISATION_MARGIN = 0.005

# Penalties, in worth.
_FOR_A_CHANGE = 0.0001
_FOR_TODAYS_COST = 0.1
_FOR_OVERWORK = 0.2


def find_package(
    study: Study,
    request: PackageRequest,
    *,
    first: bool = False,
    conditions: Conditions = USUAL,
    progress: Progress = silent,
) -> Package:
    """The best package found. With `first` it is a quick answer, with no table and no optimism."""
    run = _Run(problem := PackageProblem(study, request, conditions), progress, first)
    plan = run.first_plan()
    if first:
        return run.package(run.settled(plan, None))
    plan = run.annealed(_MAIN, run.cross_validated(plan))[0]
    plan = run.settled(plan, _last_stage(study, plan))
    if problem.new_table and request.max_changes != 0:
        plan = run.with_table(plan)
    return run.package(plan)


class _Run:
    """One search, in stages. Each sets its estimates right on the plan that the last one found."""

    def __init__(self, problem: PackageProblem, progress: Progress, first: bool) -> None:
        self._problem, self._request, self._first = problem, problem.request, first
        self._study, self._conditions = study, conditions = problem.study, problem.conditions
        self._held = levels_to_hold(study, conditions, chosen_too=problem.request.cheapest)
        self._budget, self._policy_of, self._seeds = (
            problem.budget(study.today),
            study.today,
            count(),
        )
        self._optimism = self._of_table = np.zeros(len(study.objectives))
        self._size, self._round = max(sum(map(len, problem.start.values())), 2) / 20, 0
        stages = [_FIRST] if first else [_FIRST] * 6 + [_MAIN, _POLISH]
        stages += [_MAIN, _UNDER_TABLE] * (has_table := bool(problem.new_table and not first))
        self._work = sum(map(_work_of, stages)) + has_table * (1 + _ROUGH_TABLE) * _TABLE_SEARCH
        self._progress, self._done, self._so_far = progress, 0.0, ""

    def first_plan(self) -> Plan:
        """A short search from today's plan. It also shows which other standards can be met."""
        study, conditions, plan = self._study, self._conditions, self.annealed(_FIRST)[0]
        held = within_reach(study, self._held, plan, conditions)
        if held != self._held and not self._request.cheapest:
            self._held, self._work = held, self._work + _work_of(_FIRST)
            plan = self.annealed(_FIRST)[0]
        shown = "{:.1%} in time" if study.objective.is_coverage else "a mean of {:.0f} s"
        new, old = (
            shown.format(*figures_under(conditions.inputs(study), each, [study.objective]))
            for each in (plan, study.today)
        )
        self._so_far = f" (a first one has {new}, and today has {old})"
        return plan

    def cross_validated(self, plan: Plan) -> Plan:
        """Search without each fold's calls. That measures the optimism, and gives more starts."""
        study, found = self._study, [plan]

        def choose(fold: int) -> Plan:
            found.append(self.annealed(_AGAIN, fold=fold)[0])
            return found[-1]

        objectives = [*study.objectives, *(each.level.objective for each in self._held)]
        worth = search_optimism(study, choose, self._conditions, objectives).clip(0)
        self._optimism, of_held = np.split(worth, [len(study.objectives)])
        self._held = [
            replace(h, optimism=w) for h, w in zip(self._held, of_held.tolist(), strict=True)
        ]
        if len(found) == 1:  # a demo's calls are no sample, so they have no folds
            found += [self.annealed(_AGAIN)[0], self.annealed(_AGAIN)[0]]
            self._work -= 3 * _work_of(_AGAIN)
        return max(found, key=self._search(plan).smooth_scorer(self._runs(_POLISH)).value)

    def annealed(
        self, stage: _Stage, start: Plan | None = None, *, fold: int | None = None
    ) -> list[Plan]:
        """The finalists of one stage, the best first. Without a `start`, it is today's plan."""
        problem, anchor = self._problem, start or self._study.today
        self._budget = problem.budget(anchor, 1 + _OVERTIME_CUSHION * (1 + self._round))
        length = max(len(self._study.calls) / _LONG_RECORD, 1)
        steps = math.ceil(EFFORT * stage.steps * math.sqrt(self._size / length))
        exchange = Exchange(
            self._study,
            self._budget,
            problem.sites,
            self._policy_of,
            next(self._seeds),
            main_shifts_for=0 if start else round(_MAIN_SHIFTS_FIRST * steps),
            thrifty=self._request.cheapest,
        )
        search, runs = self._search(anchor, exchange), self._runs(stage)
        onset = ONSET * math.sqrt(stage.warmth)
        scorer = search.smooth_scorer(runs, onset, with_table=stage.with_table)
        scorer = scorer if fold is None else scorer.without(fold)
        crews = exchange.first_fit(
            problem.types.crews_of(start) if start else problem.start, scorer
        )
        heat = _FOR_TODAYS_COST / 400 / self._size if self._request.cheapest else exchange.heat
        plan, told = (
            problem.types.plan_of(crews, self._policy_of),
            self._told(_work_of(stage), stage.name),
        )
        search.anneal(plan, steps, stage.warmth * heat, scorer, told)
        return search.ranked(scorer)[:_FINALISTS]

    def settled(self, plan: Plan, stage: _Stage | None) -> Plan:
        """The best finalist of a last `stage`, by the study's own engine and its true cost.

        Where none keeps every rule there, the stage is repeated with wider margins.
        """
        today, found = self._study.today, []
        if stage and stage.with_table and self._allows_today:
            plan = self._best([plan, today]) if self._policy_of == today else plan
        for self._round in range(_ROUNDS):
            plan = self._best([plan, *(self.annealed(stage, plan) if stage else ())])
            found += [plan] * (is_affordable := self._is_affordable(plan))
            if is_affordable and (self._first or self._keeps_levels(plan)):
                break
            stage = _last_stage(self._study, plan)
            stage = stage._replace(steps=stage.steps // 3)
        self._round = 0
        if not (found := found + [today] * self._allows_today):
            raise EmsplanError(NO_ROSTER)
        return self._best(found)

    def with_table(self, roster: Plan) -> Plan:
        """A table lets the ambulances do more, so the roster is found again under a rough one."""
        request, found = self._request, [roster]

        def table_for(plan: Plan, effort: float) -> Plan:
            assert request.move_up
            self._policy_of = find_table(
                self._study,
                replace(plan, optimism=None),
                "candidates",
                request.move_up,
                request.max_standby,
                barred=request.barred,
                effort=EFFORT * effort,
                conditions=self._conditions,
                progress=self._told(effort * _TABLE_SEARCH, "Finding a move-up table"),
            )
            return self._policy_of

        with suppress(EmsplanError):  # the overtime under a table may not fit the budget
            plan = table_for(self.annealed(_MAIN, table_for(roster, _ROUGH_TABLE))[0], 1)
            self._of_table = optimism_of(self._study, plan)
            found.append(self.settled(plan, _last_stage(self._study, plan)))
        return self._best(found)

    def package(self, plan: Plan) -> Package:
        """The plan with its optimism and its steps, or today's plan if it is not clearly better."""
        study, problem = self._study, self._problem
        self._told(0, "Putting the steps in order")(0, "")
        plan = marked(study, plan, self._optimism + self._of_table * has_own_table(study, plan))
        finding = self._finding(plan)
        plan = study.today if finding == "nothing_helps" else plan
        objective, levels = study.objective, [each.level for each in self._held]
        search = Search(study, study.today, [], objective, levels, self._conditions)
        scorer = search.smooth_scorer(self._runs(_FIRST), ONSET / 10)
        return Package(
            request=self._request,
            plan=plan,
            budget=problem.money,
            cost=problem.cost(plan),
            today_cost=problem.cost(study.today),
            finding=finding,
            steps=steps_to(problem, plan, self._budget, scorer),
            constraints=self._constraints(plan),
            highest_utilisation=self._highest_utilisation(plan),
            final=not self._first,
        )

    def _finding(self, plan: Plan) -> Finding:
        study, problem = self._study, self._problem
        new, old = (evaluate_plan(study, each, self._conditions) for each in (plan, study.today))
        if predicted_gain(study, new, old).low > 0:
            return "helps"
        pairs = zip(self._constraints(plan), self._constraints(study.today), strict=True)
        mends = any(before.status == "broken" != after.status for after, before in pairs)
        saves = self._request.cheapest and problem.spent(plan) < problem.spent_today
        mends |= self._is_overworked(study.today) and plan != study.today
        return "least_harm" if mends or saves or not self._allows_today else "nothing_helps"

    def _constraints(self, plan: Plan) -> tuple[Constraint, ...]:
        return tuple(each.under(self._study, plan, self._conditions) for each in self._held)

    def _search(self, anchor: Plan, *moves: Exchange) -> Search:
        """The search whose estimates are set right on the plan `anchor`."""
        request, aims = self._request, [each.aim for each in self._held]
        objective = [] if request.cheapest else [self._study.objective]
        penalties = [self._for_effort, *[self._for_overwork] * bool(request.max_utilisation)]
        return Search(
            self._study, anchor, moves, objective, aims, self._conditions, penalties=penalties
        )

    def _best(self, plans: Sequence[Plan]) -> Plan:
        """One that keeps the budget and the levels is better than any that does not."""
        if len(plans := list(dict.fromkeys(plans))) == 1:
            return plans[0]
        scorer = self._search(plans[0]).final_scorer

        def merit(plan: Plan) -> tuple[bool, bool, float]:
            is_kept = self._keeps_levels(plan, scorer)
            shortfall = scorer.penalty(plan) if is_kept else 0
            return self._is_affordable(plan), is_kept, scorer.value(plan) + shortfall

        return max(plans, key=merit)

    def _keeps_levels(self, plan: Plan, scorer: Scorer | None = None) -> bool:
        """With half the margin that the search aims for. Today's plan needs none."""
        if plan == self._study.today:
            kept = all(each.status != "broken" for each in self._constraints(plan))
        else:
            slack = (scorer or self._search(plan).final_scorer).slack(plan)
            kept = all(s >= -h.margin / 2 for s, h in zip(slack, self._held, strict=True))
        return kept and not self._is_overworked(plan)

    def _highest_utilisation(self, plan: Plan) -> float:
        loads = evaluate_plan(self._study, plan, self._conditions).crew_loads
        return max(float(each.utilisation.max()) for each in loads.values())

    def _is_overworked(self, plan: Plan) -> bool:
        most = self._request.max_utilisation
        return bool(most and self._highest_utilisation(plan) > most)

    def _is_affordable(self, plan: Plan) -> bool:
        return bool(self._problem.spent(plan) <= self._budget.most[MONEY])

    @property
    def _allows_today(self) -> bool:
        excess = np.delete(self._budget.excess(self._problem.types.at_start), MONEY)
        return self._is_affordable(self._study.today) and not excess.any()

    def _for_effort(self, plan: Plan, _inputs: SimulationInput) -> float:
        """Each change, each shift and each new crew at a depot has to earn its place.

        The cheapest plan pays for its cost.
        """
        types = self._problem.types
        used = self._budget.used(crews := types.crews_of(plan))
        new = (Counter(crews.get(s, ())) - Counter(types.at_start[s]) for s in types.depots)
        changes = (used[CHANGES] + used[SHIFTS]) / max(self._size, 1) + sum(map(Counter.total, new))
        money = _FOR_TODAYS_COST * used[MONEY] / self._problem.spent_today * self._request.cheapest
        return float(money + _FOR_A_CHANGE * changes)

    def _for_overwork(self, plan: Plan, inputs: SimulationInput) -> float:
        most = (self._request.max_utilisation or 1) - _UTILISATION_MARGIN * (1 + self._round)
        above = (
            ((load.utilisation - most).clip(0) * roster_of(plan, name).roster[1]).sum()
            for name, load in crew_loads(inputs, plan).items()
        )
        return float(_FOR_OVERWORK * 2**self._round * sum(above) / self._size)

    def _runs(self, stage: _Stage) -> int:
        """The stage's replications. A short record needs more of them, and a long one fewer."""
        each = min(_CALLS_A_STEP / len(self._study.calls), _MOST_REPLICATIONS)
        return math.ceil(stage.replications * each)

    def _told(self, work: float, name: str) -> Progress:
        """The reporter for the next piece of work."""
        since, self._done = self._done, self._done + work
        return lambda share, _: self._progress(
            0.95 * min((since + share * work) / self._work, 1), name + self._so_far
        )


def _last_stage(study: Study, plan: Plan) -> _Stage:
    """The other stages leave a table out, but for a posted fleet they have a stand-in for it."""
    return _UNDER_TABLE if plan.table and not is_posted(study, plan) else _POLISH


def _work_of(stage: _Stage) -> float:
    return stage.steps * stage.replications * (_COST_OF_A_TABLE if stage.with_table else 1)
