"""Against ELASPY, another simulator, on its own traces of the province of Utrecht."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from emsplan.model.plan import Plan
from emsplan.simulate import RandomDraws, SimulationInput, respond
from emsplan.simulate.inputs import MovementInput
from emsplan.simulate.routes import STEPS, Routes


class StraightLines(Routes):
    """ELASPY's rule: the node nearest to the ambulance's place on the straight line."""

    def __init__(self, road, metres):
        super().__init__(road, np.arange(len(road)))
        self.metres = metres

    def towards(self, sites):
        shares = ((np.arange(STEPS) + 0.5) / STEPS)[:, None]
        start, goal = self.metres[None, :, None], self.metres[sites, None, None]
        return KDTree(self.metres).query(start + shares * (goal - start))[1].astype(np.int16)


def response_minutes(folder, name, *, straight=True, **rules):
    minutes = pd.read_csv(folder / "minutes.csv.gz", index_col=0)
    trace, node, road = (
        pd.read_csv(folder / name),
        minutes.index.get_indexer,
        60 * minutes.to_numpy(),
    )
    scene, hospitals = node(trace.node), node(pd.read_csv(folder / "hospitals.csv").node)
    nearest, taken = hospitals[road[scene][:, hospitals].argmin(axis=1)], trace.transport == 1
    service = 60 * trace.on_scene + taken * (road[scene, nearest] + 60 * trace.handover)
    metres = (
        pd.read_csv(folder / "nodes.csv", index_col=0).loc[minutes.index, ["x", "y"]].to_numpy()
    )
    ones = np.ones((1, len(trace)), np.float32)
    inputs = SimulationInput(
        time=60 * trace.time.to_numpy(),
        square=scene,
        scored=ones[0] > 0,
        stochastic_seconds=road,
        deterministic_seconds=0 * road,
        draws=RandomDraws(
            0 * ones,
            ones,
            ones * np.float32(service),
            np.inf * ones,
            np.inf * ones,
            0 * ones,
            ones,
            np.int8(0 * ones),
        ),
        threshold_seconds=720.0,
        days=trace.time.max() / 1440,
        queue=True,
        movement=MovementInput(
            StraightLines(road, metres) if straight else Routes(road, np.arange(len(road))),
            job_end=np.int16(np.where(taken, nearest, scene))[None],
            drive_factor=np.ones(len(trace)),
            return_factor=1 / 0.95,
            **rules,
        ),
    )
    homes = node(pd.read_csv(folder / "ambulances.csv").node)
    return respond(inputs, Plan(np.bincount(homes, minlength=len(road)))).seconds[
        0
    ] / 60, trace.response


@pytest.mark.parametrize("straight", [True, False], ids=["ELASPY's way home", "the way by road"])
def test_the_base_trace(shared_data, straight):
    ours, theirs = response_minutes(shared_data / "utrecht", "trace.csv.gz", straight=straight)
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.01)
    assert np.mean(ours <= 12) == pytest.approx(np.mean(theirs <= 12), abs=0.005)


def test_the_overload_trace_which_needs_dispatch_from_the_road(shared_data):
    ours, theirs = response_minutes(shared_data / "utrecht", "trace-overload.csv.gz")
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.03)
    without, _ = response_minutes(
        shared_data / "utrecht", "trace-overload.csv.gz", sent_on_way_back=False
    )
    assert without.mean() > 1.2 * theirs.mean()
