"""The simulator against a SimPy model of the same system, on the same draws."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import simpy

from benchmarks.measure import report, timed
from emsplan.build.demo import demo_study
from emsplan.plan import Plan
from emsplan.simulate import SimulationInput, simulate
from emsplan.simulate.sampling import simulation_input


def run() -> None:
    study = demo_study()
    inputs, plan = simulation_input(study), study.today

    def ours() -> tuple[float, ...]:
        outcome = simulate(replace(inputs), plan)
        by_place_and_time = outcome.by_square.mean[0], outcome.by_hour.mean[0]
        return outcome.coverage.mean, *by_place_and_time, outcome.station_utilisation.max()

    ours()
    seconds, found = timed(ours, repeats=21)
    baseline, expected = timed(lambda: in_simpy(inputs, plan))
    if not np.allclose(found, expected, rtol=1e-4):
        raise AssertionError(f"The two simulations differ: {found} and {expected}")
    report("30 years with statistics", seconds, "SimPy, same results", baseline)


def in_simpy(inputs: SimulationInput, plan: Plan) -> tuple[float, ...]:
    """Overall coverage, that of the first square and hour, and the highest busy share."""
    trips = inputs.stochastic_seconds[plan.stations].T
    nearest, trip_lists = np.argsort(trips, kind="stable").tolist(), trips.tolist()
    fleet = plan.ambulances[plan.stations].tolist()
    busy, seconds = [0.0] * len(fleet), np.full(inputs.draws.travel_factor.shape, np.inf)

    def calls(clock: simpy.Environment, replication: int) -> Iterator[simpy.Event]:
        stations = [simpy.Resource(clock, count) for count in fleet]
        rows = zip(
            inputs.time.tolist(),
            inputs.square.tolist(),
            *(each[replication].tolist() for each in inputs.draws[:3]),
            strict=True,
        )

        def serve(call: int, station: int, response: float, task: float) -> Iterator[simpy.Event]:
            with stations[station].request() as ambulance:
                yield ambulance
                seconds[replication, call] = response
                busy[station] += response + task
                yield clock.timeout(response + task)

        for call, (time, square, delay, factor, task) in enumerate(rows):
            yield clock.timeout(time - clock.now)
            for station in nearest[square]:
                if stations[station].count < fleet[station]:
                    response = delay + trip_lists[square][station] * factor
                    clock.process(serve(call, station, response, task))
                    break

    for replication in range(inputs.replications):
        clock = simpy.Environment(inputs.time[0])
        clock.process(calls(clock, replication))
        clock.run()
    reached = (seconds <= inputs.threshold_seconds).mean(axis=0)
    squares, hours = (
        np.bincount(group, reached) / np.bincount(group) for group in (inputs.square, inputs.hour)
    )
    shares = np.divide(busy, fleet) / (inputs.replications * inputs.days * 86_400)
    return reached.mean(), squares[0], hours[0], shares.max()
