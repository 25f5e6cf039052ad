"""A move-up table against DMEXCLP in the province of Utrecht, both in the plain simulator."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.late_calls import Runs
from benchmarks.plain_policies import ComplianceTable, Dmexclp
from benchmarks.plain_simulator import Call, Policy, play
from emsplan.model.move_up_table import NO_LIMITS, CrewRules, MoveUpTable
from emsplan.model.plan import Plan
from emsplan.search.table_search import TableSearch
from emsplan.simulate import RandomDraws, SimulationInput, simulate
from emsplan.simulate.inputs import MovementInput
from emsplan.simulate.routes import Routes

LIMIT_SECONDS = 720.0
BUSY_FRACTIONS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
_WITHOUT_SIREN = 1 / 0.95
_DAYS, _TRACES_TO_CHOOSE, _TRACES_TO_REPORT = 73, 8, 15


class Utrecht:
    """Places are the numbers of nodes. There is no delay and no travel noise."""

    def __init__(self, folder: Path) -> None:
        minutes = pd.read_csv(folder / "minutes.csv.gz", index_col=0)
        nodes = pd.read_csv(folder / "nodes.csv", index_col=0).loc[minutes.index]
        number = {node: at for at, node in enumerate(minutes.index)}
        self.road = 60 * minutes.to_numpy()
        self.demand = (nodes["share"] / nodes["share"].sum()).to_numpy()
        self.homes, self.bases, hospitals = (
            pd.read_csv(folder / f"{name}.csv")["node"].map(number).tolist()
            for name in ("ambulances", "bases", "hospitals")
        )
        self.trace = pd.read_csv(folder / "trace.csv.gz")
        self.trace["node"] = self.trace["node"].map(number)
        self._hospital = np.array(hospitals)[self.road[:, hospitals].argmin(axis=1)]
        self._seconds, self._metres = self.road.tolist(), (nodes["x"] + 1j * nodes["y"]).to_numpy()

    def to_call(self, start: int, goal: int) -> float:
        return float(self._seconds[start][goal])

    def to_post(self, start: int, goal: int) -> float:
        return float(_WITHOUT_SIREN * self._seconds[start][goal])

    def between(self, start: int, goal: int, share: float) -> int:
        point = (1 - share) * self._metres[start] + share * self._metres[goal]
        return int(np.abs(self._metres - point).argmin())

    def calls(self, trace: pd.DataFrame) -> list[Call]:
        scene, taken = trace["node"].to_numpy(), trace["transport"] == 1
        end = np.where(taken, self._hospital[scene], scene)
        service = 60 * trace["on_scene"] + taken * (self.road[scene, end] + 60 * trace["handover"])
        return list(
            map(Call, *(each.tolist() for each in (60 * trace["time"], scene, service, end)))
        )

    def drawn(self, seed: tuple[int, int]) -> list[Call]:
        """Poisson calls at the trace's rate and the nodes' shares, with the trace's jobs."""
        rng, minutes = np.random.default_rng(seed), _DAYS * 1440
        count = rng.poisson(minutes * len(self.trace) / self.trace["time"].max())
        jobs = self.trace.sample(count, replace=True, random_state=rng, ignore_index=True)
        time, node = (
            rng.uniform(0, minutes, count),
            rng.choice(len(self.road), count, p=self.demand),
        )
        return self.calls(jobs.assign(time=np.sort(time), node=node))

    def played(self, policy: Policy, traces: list[list[Call]]) -> Runs:
        runs = [play(self, self.homes, policy, calls, queue=True) for calls in traces]
        return Runs.of(runs, LIMIT_SECONDS)


def against_dmexclp(folder: Path) -> None:
    region = Utrecht(folder)
    own = region.played(Policy(), [region.calls(region.trace)]).late[0]
    theirs = np.mean(60 * region.trace["response"] > LIMIT_SECONDS)
    print(
        f"Utrecht, the reference trace: {own:.2%} late in the plain simulator, {theirs:.2%} given"
    )
    to_choose = [region.drawn((0, n)) for n in range(_TRACES_TO_CHOOSE)]
    fresh = [region.drawn((1, n)) for n in range(_TRACES_TO_REPORT)]
    print(
        f"  on {sum(map(len, fresh)):,} fresh calls, late after {LIMIT_SECONDS / 60:.0f} minutes:"
    )
    static = region.played(Policy(), fresh)
    print(f"  static plan: {static}")

    covers = (region.road <= LIMIT_SECONDS).astype(float)
    rival = min(
        (Dmexclp(region.bases, covers, region.demand, q) for q in BUSY_FRACTIONS),
        key=lambda policy: region.played(policy, to_choose).late.mean(),
    )
    dmexclp = region.played(rival, fresh)
    print(f"  DMEXCLP, q = {rival.busy_fraction}: {dmexclp}, {dmexclp.fewer_than(static)}")

    routes = Routes(region.road, np.arange(len(region.road)))
    traces = [_as_input(calls, routes) for calls in to_choose]
    plan = Plan(np.bincount(region.homes, minlength=len(region.road)))
    table, no_moves = (
        TableSearch(traces, covers, plan, region.bases, MoveUpTable(((),), rules=rules)).best()
        for rules in (NO_LIMITS, CrewRules(max_moves=0))
    )
    cases = {
        "table, as on the card": (table, True),
        "table, moving only the surplus": (table, False),
        "a table found for no moves": (no_moves, False),
    }
    for name, (each, lower) in cases.items():
        policy = ComplianceTable(each.ranks[0], each is table, from_lower_ranks=lower)
        runs = region.played(policy, fresh)
        tabled = replace(plan, policy=each)
        promised = np.mean([simulate(_as_input(c, routes), tabled).coverage.mean for c in fresh])
        print(f"  {name}: {runs} (emsplan's engine: {1 - promised:.2%})")
        print(f"    {runs.fewer_than(static)} than static, {runs.fewer_than(dmexclp)} than DMEXCLP")


def _as_input(calls: list[Call], routes: Routes) -> SimulationInput:
    time, scene, service, end, *_ = map(np.array, zip(*calls, strict=True))
    ones = np.ones((1, len(calls)), np.float32)
    return SimulationInput(
        time=time,
        square=scene,
        scored=ones[0] > 0,
        stochastic_seconds=routes.road_seconds,
        deterministic_seconds=0 * routes.road_seconds,
        draws=RandomDraws(
            pre_travel_seconds=0 * ones,
            travel_factor=ones,
            service_seconds=service.astype(np.float32)[None],
            off_station_seconds=np.inf * ones,
            backup_from=ones * np.inf,
            idle_threshold=0 * ones,
            outlier_seconds=0 * ones,
            passed_over=np.zeros(ones.shape, np.int8),
        ),
        threshold_seconds=LIMIT_SECONDS,
        days=_DAYS,
        queue=True,
        movement=MovementInput(
            routes, end.astype(np.int16)[None], np.ones(len(calls)), _WITHOUT_SIREN
        ),
    )
