"""The one search for rosters: iterated local search over any moves, in simulation.

docs/method/search.md states the method.
"""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from random import Random
from typing import Self

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan._util.progress import Progress, silent
from emsplan.model import Study
from emsplan.model.objective import Objective
from emsplan.model.plan import Plan, all_stations, edited_sites
from emsplan.model.resolution import depots_of
from emsplan.score.evaluation import USUAL, Conditions
from emsplan.score.standards import attainments, figures_under, transport_objectives
from emsplan.search.cross_validation import search_optimism
from emsplan.search.scorer import Penalty, Scorer
from emsplan.simulate import simulate

Move = Callable[[Plan, int, Scorer], Iterable[Plan]]
"""Gives the likeliest ways to change one thing at a site. It keeps all the rest of the plan."""


@dataclass(frozen=True)
class Level:
    """The figure of an `objective` has to be at least as good as the `limit`."""

    objective: Objective
    limit: float

    def slack(self, figure: float) -> float:
        """By how much worth a figure keeps the limit."""
        own = self.objective
        return float(np.nan_to_num(own.sign * (figure - self.limit) / own.scale, nan=-1))


Constraint = Callable[[Plan], bool] | Objective | Level
"""A rule that says whether a plan is allowed, an objective that has to stay met, or a level."""

# Effort, in simulated calls: a core does about 60 million a second.
_FIRST_EFFORT = 2e9
_FURTHER_EFFORT = 1e8
_POLISH_EFFORT = 5e7
_FOLD_EFFORT = 1e6
_FOLD_SHARE = 0.04  # of the search's own effort, if that is more

_PERTURBATIONS = 5
_FINALISTS = 12
_NEIGHBOURS = 16
_POLISH_REPLICATIONS = 6
_TRIED_UNDER_A_TABLE = 2
_WORTH_A_TRY = 0.002
_SAFETY_MARGIN = 0.002
_UNNOTICED_LOSS = 0.003
ONSET = 0.0015
_COOLING = 0.05
_STEPS_A_REPORT = 50


class Search:
    """Looks for the plan that does best under an objective, among those that `moves` lead to.

    Parameters
    ----------
    start
        The plan in force. If it keeps the constraints, the search never ends below it.
    objective
        With several, the search raises the one whose standard is met by least.
    conditions
        The search uses their draws for choosing, which are not those that are reported.
    penalties
        They are taken off the value of each plan.
    width
        Each move is first tried at this many places, on one replication.

    Effort is counted in simulated calls and not in seconds, so every machine finds the same plan.
    """

    def __init__(
        self,
        study: Study,
        start: Plan,
        moves: Sequence[Move],
        objective: Objective | Sequence[Objective],
        constraints: Sequence[Constraint] = (),
        conditions: Conditions = USUAL,
        *,
        penalties: Sequence[Penalty] = (),
        width: int = 6,
    ) -> None:
        self._study, self._start, self._conditions = study, start, conditions
        self._moves, self._rules = moves, [each for each in constraints if callable(each)]
        self._inputs = inputs = conditions.inputs(study, "choose")
        raised = [objective] if isinstance(objective, Objective) else list(objective)
        kept = [each for each in constraints if isinstance(each, Objective)]
        slacks = {}
        if len(raised + kept) > 1 and start.fleet:
            figures = zip(
                study.objectives, attainments(study, simulate(inputs, start)), strict=True
            )
            slacks = {o: np.nan_to_num(each.slack.mean) / o.scale for o, each in figures}
            slacks |= {each: max(slacks[each] - _SAFETY_MARGIN, 0) for each in kept}
        if levels := [each for each in constraints if isinstance(each, Level)]:
            held = [each.objective for each in levels]
            reached = zip(levels, figures_under(inputs, start, held), strict=True)
            slacks |= {level.objective: level.slack(figure) for level, figure in reached}
            kept += held
        self._scorer = partial(
            Scorer,
            study,
            start=start,
            objectives=raised + kept,
            raised=len(raised),
            slacks=slacks,
            stress=conditions.stress,
            penalties=penalties,
        )
        self.scorer = self._scorer(inputs.first(1), width=width)

    @cached_property
    def final_scorer(self) -> Scorer:
        """Values finalists on all the draws for choosing, and on the study's own engine."""
        inputs = self._inputs
        return self._scorer(
            inputs, sampled=bool(inputs.movement or inputs.others or self._start.table)
        )

    def within(self, moves: Sequence[Move], rules: Sequence[Callable[[Plan], bool]]) -> Self:
        """The search with other moves and rules. It shares its simulations with this one."""
        other = copy(self)
        other._moves, other._rules, other.final_scorer = moves, list(rules), self.final_scorer
        return other

    def allows(self, plan: Plan) -> bool:
        """Whether the plan keeps every rule."""
        return all(rule(plan) for rule in self._rules)

    def best(
        self, starts: Sequence[Plan] = (), *, thorough: bool = True, progress: Progress = silent
    ) -> Plan:
        """Improve the start and any further `starts`, of which at least one keeps the rules.

        A `thorough` search also restarts from perturbations of the best plan, and refines the best
        on more replications.
        """
        starts = [each for each in dict.fromkeys([self._start, *starts]) if self.allows(each)]
        scorer, random = self.scorer, np.random.default_rng(0)
        progress(0, "Improving the plans by simulation")
        first, *others = sorted(starts, key=scorer.value, reverse=True)
        best = self.improve(first, _FIRST_EFFORT)
        until = scorer.effort + _FURTHER_EFFORT
        for _ in range(len(others) + _PERTURBATIONS * thorough):
            start = others.pop(0) if others else self._perturbed(best, random)
            best = max(best, self.improve(start, until - scorer.effort), key=scorer.value)
        progress(0.6, "Checking the best plans more closely")
        if thorough:
            scorer = self._scorer(self._inputs.first(_POLISH_REPLICATIONS), width=3)
            self.improve(max(self.ranked()[:_FINALISTS], key=scorer.value), _POLISH_EFFORT, scorer)
        return max(*starts, *self.ranked(scorer)[: _FINALISTS // 2], key=self.final_scorer.value)

    def improve(self, plan: Plan, effort: float, scorer: Scorer | None = None) -> Plan:
        """Take each station in turn, until no move at any of them helps or the effort is spent.

        A station at which no move helped is tried again only after a change near it.
        """
        scorer = scorer or self.scorer
        until, turn, settled = scorer.effort + effort, 0, set[int]()
        while scorer.effort < until and not settled >= {*(sites := all_stations(plan).tolist())}:
            site, turn = sites[turn % len(sites)], turn + 1
            near = [] if site in settled else self.neighbours(plan, site, scorer)
            if near and plan.table:
                near = _promising(plan, near, scorer)
            best = max((plan, *near), key=scorer.value)
            settled = settled | {site} if best == plan else settled - self._upset(plan, best)
            plan = best
        return plan

    def smooth_scorer(
        self, replications: int, onset: float = ONSET, *, with_table: bool = False
    ) -> Scorer:
        """A scorer for `anneal`, in which the penalty for a constraint sets in smoothly."""
        return self._scorer(self._inputs.first(replications), onset=onset, quick=not with_table)

    def anneal(
        self,
        plan: Plan,
        steps: int,
        heat: float,
        scorer: Scorer,
        progress: Progress = silent,
    ) -> Plan:
        """Simulated annealing, for moves that give their plans in random order. Returns the best.

        A step is taken if it loses less than a random threshold, whose mean falls from `heat`.
        """
        random, best = Random(steps), plan
        sites = self._turns(plan)
        for step in range(steps):
            if not step % _STEPS_A_REPORT:
                progress(step / steps, "Trying changes to the roster")
            moved = random.choice(self._moves)(plan, random.choice(sites), scorer)
            threshold = heat * _COOLING ** (step / steps) * random.expovariate(1)
            near = next(filter(self.allows, moved), plan)
            if scorer.value(near) > scorer.value(plan) - threshold:
                plan, best = near, max(best, near, key=scorer.value)
                sites = self._turns(plan)
        return best

    def neighbours(self, plan: Plan, site: int, scorer: Scorer) -> list[Plan]:
        """The allowed plans that one move at the site leads to."""
        moved = (each for move in self._moves for each in move(plan, site, scorer))
        return [each for each in moved if self.allows(each)]

    def ranked(self, scorer: Scorer | None = None) -> list[Plan]:
        """The best allowed plans that have been valued so far, the very best first."""
        values = (scorer or self.scorer).values
        return list(filter(self.allows, sorted(values, key=values.__getitem__, reverse=True)))

    def optimism(self, start_without: Callable[[int], Plan], effort: float = 0) -> FloatArray:
        """Cross-validate the search. `start_without` gives a start that has not seen a fold."""
        effort = effort or max(_FOLD_EFFORT, _FOLD_SHARE * self.scorer.effort)

        def choose(fold: int) -> Plan:
            start = max(start_without(fold), self._start, key=self.allows)
            return self.improve(start, effort, self.scorer.without(fold))

        return search_optimism(self._study, choose, self._conditions)

    def _turns(self, plan: Plan) -> list[int]:
        """The stations. A depot has a whole fleet, so it is listed again for each ambulance."""
        depots = depots_of(self._study, plan)
        return [*all_stations(plan).tolist(), *np.repeat(depots, plan.ambulances[depots]).tolist()]

    def _upset(self, before: Plan, after: Plan) -> set[int]:
        """The stations nearest to each site whose crews differ between the plans."""
        changed = [s for v in ("", *before.vehicles) for s in edited_sites(before, after, v)]
        stations, study = all_stations(before), self._study
        road = study.road_seconds[changed][:, study.sites.square[stations]]
        return set(stations[road.argsort(axis=1)[:, :_NEIGHBOURS]].ravel().tolist())

    def _perturbed(self, plan: Plan, random: np.random.Generator) -> Plan:
        """The plan after two or three random moves."""
        scorer = self.scorer.at_random(random)
        for _ in range(random.integers(2, 4)):
            sites = random.permutation(all_stations(plan)).tolist()
            near = next(filter(None, (self.neighbours(plan, s, scorer) for s in sites)), [plan])
            plan = near[random.integers(len(near))]
        return plan


def standards_to_keep(
    study: Study, start: Plan, others: Sequence[Plan], conditions: Conditions = USUAL
) -> list[Objective | Level]:
    """The objectives of the other standards that the start meets, as far as they can be kept.

    They can if one of the `others`, which stand for the plans that are allowed, meets them too. The
    ambulances' own arrival is kept near the start's in the same way, where no standard guards it.
    """
    held = transport_objectives(study)
    if (len(study.standards) < 2 and not held) or not start.fleet:
        return []
    inputs = conditions.inputs(study, "choose")
    levels = [
        Level(each, figure - each.sign * each.scale * _UNNOTICED_LOSS)
        for each, figure in zip(held, figures_under(inputs, start, held), strict=True)
    ]

    def met(plan: Plan) -> list[Objective | Level]:
        figures = zip(study.objectives, attainments(study, simulate(inputs, plan)), strict=True)
        arrivals = zip(levels, figures_under(inputs, plan, held), strict=True)
        return [
            *(own for own, each in figures if each.is_met and own != study.objective),
            *(level for level, figure in arrivals if level.slack(figure) >= 0),
        ]

    kept = met(start)
    if not kept or start in others:
        return kept
    return max(([each for each in met(plan) if each in kept] for plan in others), key=len)


def _promising(plan: Plan, near: list[Plan], scorer: Scorer) -> list[Plan]:
    """A table is slow to simulate, so only the plans that do best without it are tried under it."""
    least = scorer.value_without_table(plan) - _WORTH_A_TRY
    best = sorted(near, key=scorer.value_without_table, reverse=True)[:_TRIED_UNDER_A_TABLE]
    return [each for each in best if scorer.value_without_table(each) > least]
