"""What a new worker does before its first job."""

import numpy as np

from emsplan.demo import demo_study
from emsplan.optimize import Instance, Scenario, solve
from emsplan.planning.proposals import judge
from emsplan.progress import Progress


def warm_up(*, progress: Progress) -> None:
    """Load the compiled kernels by solving a toy city and simulating the demo."""
    reach = np.array([[0.9, 0.5, 0.1], [0.5, 0.9, 0.5], [0.1, 0.5, 0.9]])
    toy = Instance(np.ones(3), reach, reach > 0.4, np.ones((3, 3)), 1.0)
    solve(toy, Scenario(ambulances=3, stations=2), model="cmexclp", q_ub=0.5)
    progress(0.5, "Loading the simulator")
    judge(demo_study(), demo_study().today)
