"""A plan under more demand, other times for a stage of the job, slower traffic or a closure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from emsplan.calibrate.history import recorded_intervals
from emsplan.errors import EmsplanError
from emsplan.model import Calls, Study
from emsplan.model.calls import DAY, HOUR
from emsplan.model.movement import Movement
from emsplan.score.added_demand import Copies, joined, leading_rows
from emsplan.score.hospital_names import hospitals_in_use
from emsplan.score.pre_travel import Stage, share_of_delay
from emsplan.simulate import SimulationInput
from emsplan.simulate.sampling import Purpose, draw_input, seed_for

MOST_GROWTH = 3.0
MOST_HANDOVER_MINUTES = 240
MOST_TURNOUT_SECONDS = 600


@dataclass(frozen=True)
class Stress:
    """`growth` and `slower` are shares: 0.2 is a fifth more calls, or drives a fifth longer.

    Growth applies to `squares`, or everywhere if none is named. `handover_seconds` are added at
    `handover_hospital`, or at all if it is None; where no transport is simulated, to every call.
    The patients of `closed_hospitals` go to the others. Hospitals are indices into the study's.
    `turnout_seconds` and `call_handling_seconds` are added to every vehicle's pre-travel delay. All
    three durations may be negative, and then take off no more than a call has in that stage.
    """

    growth: float = 0.0
    squares: tuple[int, ...] = ()
    handover_seconds: float = 0.0
    slower: float = 0.0
    closed_hospitals: tuple[int, ...] = ()
    handover_hospital: int | None = None
    turnout_seconds: float = 0.0
    call_handling_seconds: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.growth <= MOST_GROWTH and 0 <= self.slower <= 2):
            raise EmsplanError("Calls may grow by 0 to 300 %, and drives by 0 to 200 %.")
        if not abs(self.handover_seconds) <= 60 * MOST_HANDOVER_MINUTES:
            raise EmsplanError(
                f"Handovers may last up to {MOST_HANDOVER_MINUTES} minutes longer or shorter."
            )
        for name, seconds in (
            ("Turnout", self.turnout_seconds),
            ("Call handling", self.call_handling_seconds),
        ):
            if not abs(seconds) <= MOST_TURNOUT_SECONDS:
                raise EmsplanError(
                    f"{name} may last up to {MOST_TURNOUT_SECONDS} seconds longer or shorter."
                )
        if self.handover_hospital in self.closed_hospitals:
            raise EmsplanError(
                "A closed hospital has no handovers. Name another for the longer handovers."
            )
        if self.handover_hospital is not None and not self.handover_seconds:
            raise EmsplanError(
                "Say how much longer or shorter handovers are there.",
                command="Use --handover-minutes.",
            )

    @property
    def is_of_pre_travel_alone(self) -> bool:
        """Whether it changes only call handling or turnout, and so hardly the workload."""
        return self != Stress() == replace(self, turnout_seconds=0.0, call_handling_seconds=0.0)


def stressed_input(
    study: Study, stress: Stress, replications: int, seed: int = 0, purpose: Purpose = "report"
) -> SimulationInput:
    """The study's calls and draws under the stress. With no stress they are the usual ones."""
    _check_hospitals(study, stress)
    if stress.turnout_seconds and not counts_turnout(study):
        raise EmsplanError(
            "The study's clock starts at departure, so turnout is no part of its response times. "
            "Leave turnout as it is, or import the study with an earlier clock."
        )
    if stress.call_handling_seconds and not counts_call_handling(study):
        raise EmsplanError(
            f"The study's clock starts at {study.standard.clock}, so call handling is no part of "
            "its response times. Leave call handling as it is, or import the study with a clock "
            "that starts at the call."
        )
    changes: dict[Stage, float] = {
        "call_handling": stress.call_handling_seconds,
        "turnout": stress.turnout_seconds,
    }
    shares = {stage: share_of_delay(study, stage) if s < 0 else 0 for stage, s in changes.items()}
    timing, slower, delay = study.timing, 1 + stress.slower, _handover_delay(study, stress)
    if timing.movement:
        timing = replace(timing, movement=_stressed_movement(timing.movement, stress))
    study = replace(study, calls=_grown(study.calls, stress), timing=timing)
    inputs = draw_input(study, replications, seed_for(purpose, seed), delay)
    service = inputs.draws.service_seconds + np.float32(0 if delay else stress.handover_seconds)
    inputs = replace(inputs, draws=inputs.draws._replace(service_seconds=np.maximum(service, 0)))

    def on_the_way(pool: SimulationInput) -> SimulationInput:
        pre_travel = pool.draws.pre_travel_seconds
        handling, turnout = (
            np.maximum(np.float32(seconds), -np.float32(shares[stage]) * pre_travel)
            for stage, seconds in changes.items()
        )
        draws = pool.draws._replace(
            pre_travel_seconds=np.maximum(pre_travel + handling + turnout, 0),
            # No crew is busy while a call is handled, so the job stays as long as it was.
            service_seconds=np.maximum(pool.draws.service_seconds - handling, 0),
            off_station_seconds=pool.draws.off_station_seconds * np.float32(slower),
        )
        if not stress.slower:
            return replace(pool, draws=draws)
        return replace(
            pool,
            draws=draws,
            stochastic_seconds=pool.stochastic_seconds * slower,
            deterministic_seconds=pool.deterministic_seconds * slower,
        )

    return inputs.each_pool(on_the_way)


def stressed_study(study: Study, stress: Stress | None) -> Study:
    """The study as the location models and the search's estimates see a stress.

    It has the further calls, the slower drives and roughly the longer jobs. A change of call
    handling or turnout is left to `stressed_limits`.
    """
    if not stress:
        return study
    timing = study.timing.scaled(len(study.grid), 1 + stress.slower)
    service, movement = timing.service_time, timing.movement
    longer = stress.handover_seconds * ((movement and movement.transport_share) or 1)
    service = replace(service, mean=max(service.mean + longer, 0.0))
    calls = _grown(study.calls, stress)
    return replace(study, calls=calls, timing=replace(timing, service_time=service))


def stressed_limits(limits: Sequence[float], stress: Stress | None) -> list[float]:
    """Time limits that are as hard to meet without the stress's longer pre-travel delay."""
    longer = stress.call_handling_seconds + stress.turnout_seconds if stress else 0
    return [each - longer for each in limits]


def counts_call_handling(study: Study) -> bool:
    """Whether the clock is running while the call is handled."""
    return study.standard.clock == "call"


def counts_turnout(study: Study) -> bool:
    """Whether the clock is running while the crew turns out."""
    return study.standard.clock != "departure"


def records_turnout(study: Study) -> bool:
    """Whether the records have the time at which crews leave."""
    return not recorded_intervals(study.as_recorded).assumed_turnout


def _check_hospitals(study: Study, stress: Stress) -> None:
    in_use, closed = set(hospitals_in_use(study)), set(stress.closed_hospitals)
    if (closed | {stress.handover_hospital}) - {None} - in_use:
        raise EmsplanError("The stress names a hospital that takes no patients in this study.")
    if closed and closed == in_use:
        raise EmsplanError("That would close the last hospital. Leave one open for the patients.")


def _handover_delay(study: Study, stress: Stress) -> tuple[float, ...]:
    """The further seconds at each hospital; empty where no transport is simulated."""
    movement = study.timing.movement
    hospitals = range(len(movement.hospital_square) if movement and movement.transport_share else 0)
    return tuple(
        stress.handover_seconds * (stress.handover_hospital in (None, each)) for each in hospitals
    )


def _stressed_movement(movement: Movement, stress: Stress) -> Movement:
    """`return_factor` times move-ups too. Slower traffic leaves the choice of hospital alone."""
    slower, weights = 1 + stress.slower, enumerate(movement.hospital_weight)
    return replace(
        movement,
        transport_factor=movement.transport_factor.times(slower),
        return_factor=movement.return_factor * slower,
        hospital_weight=tuple(0.0 if at in stress.closed_hospitals else w for at, w in weights),
    )


def _grown(calls: Calls, stress: Stress) -> Calls:
    """Further calls copy a recorded one's square, weekday and hour, in a random week.

    A larger growth keeps the further calls of a smaller one. The draws are those of release 1.0,
    so that a stress keeps its figure.
    """
    leading = leading_rows(calls)
    pool = leading[np.isin(calls.square[leading], stress.squares) | (not stress.squares)]
    if not (count := round(stress.growth * len(pool))):
        return calls
    rng, most = np.random.default_rng(0), int(MOST_GROWTH * len(pool))
    copied = np.resize(rng.permutation(pool), most)
    days = np.unique(calls.time // DAY)
    days = days[np.argsort(days % 7, kind="stable")]
    first, last = (np.searchsorted(days % 7, calls.time[copied] // DAY % 7 + n) for n in (0, 1))
    day = days[rng.integers(first, last)]
    time = day * DAY + calls.hour[copied] * HOUR + rng.integers(HOUR, size=most)
    copies = Copies.in_place(calls, copied[:count], time[:count])
    return joined(calls, np.ones(len(leading), bool), [copies])
