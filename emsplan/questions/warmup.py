"""Small jobs whose only purpose is to compile the kernels, or to load them from disk."""

from dataclasses import replace

import numpy as np

from emsplan._util.progress import Progress, part
from emsplan.build.demo import demo_study
from emsplan.calibrate import Calibration, calibrate
from emsplan.calibrate.cover_replay import Replay
from emsplan.calibrate.tours import STEPS_A_DAY, Cells, chance_of_duty
from emsplan.calibrate.unit_records import UnitHistory
from emsplan.model import Study
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.movement import CoverRule, Movement
from emsplan.model.plan import Plan
from emsplan.optimize import Floor, Instance, Scenario, solve
from emsplan.questions.proposals import propose
from emsplan.questions.rostering import USUAL_SHIFTS
from emsplan.score.evaluation import evaluate_plan
from emsplan.travel.network import Network
from emsplan.travel.roads import Roads

_CALLS = 1500


def warm_up(*, progress: Progress) -> None:
    """Load what a worker's first job is likely to need: solve a toy city and simulate the demo."""
    progress(0, "Loading the optimiser")
    solve(_toy_city(), Scenario(ambulances=3, stations=2), model="cmexclp", q_ub=0.5)
    progress(0.5, "Loading the simulator")
    evaluate_plan(demo_study(), demo_study().today)


def compile_kernels(*, progress: Progress) -> None:
    """Do each kind of job once, so that no later process has to compile."""
    warm_up(progress=part(progress, 0, 2))
    progress(0.5, "Compiling the fit to records")
    study = replace(demo_study(), calls=demo_study().calls.among(np.arange(_CALLS)))
    calibrate(study, Calibration())
    _infer_one_tour()
    evaluate_plan(study, Plan(study.today.ambulances, USUAL_SHIFTS))
    progress(0.55, "Compiling the engine with positions")
    moving = replace(study.timing, movement=Movement(study.timing.service_time))
    evaluate_plan(replace(study, timing=moving), study.today)
    _replay_without_units(study)
    progress(0.62, "Compiling move-up")
    evaluate_plan(study, replace(study.today, policy=MoveUpTable(((0,),))))
    progress(0.7, "Compiling the models")
    scenario = Scenario(ambulances=6, stations=2)
    propose(study, scenario)
    toy_scenario = Scenario(ambulances=3, stations=2)
    solve(_toy_city(), toy_scenario, model="tubul", q_ub=0.5)
    solve(_toy_city(), toy_scenario, model="cmexclp", q_ub=0.5, floor=Floor(0.5, penalty=0.001))
    progress(0.9, "Compiling the routing")
    _drive_one_road()


def _toy_city() -> Instance:
    reach = np.array([[0.9, 0.5, 0.1], [0.5, 0.9, 0.5], [0.1, 0.5, 0.9]])
    return Instance(np.ones(3), reach, reach > 0.4, np.ones((3, 3)), 1.0)


def _infer_one_tour() -> None:
    step = np.arange(3 * STEPS_A_DAY)
    sent = np.asarray(step == STEPS_A_DAY, np.float64)
    chance_of_duty(Cells(np.array([0, len(step)]), step, sent, sent))


def _replay_without_units(study: Study) -> None:
    home, time = np.full(len(study.calls), -1), study.calls.time.astype(np.float64)
    history = UnitHistory(home, home, time, time, time, home)
    Replay(study, Movement(study.timing.service_time), history).under(CoverRule())


def _drive_one_road() -> None:
    ends = np.array([[0.0, 0.0], [0.01, 0.0]])
    road = Roads(
        lonlat=ends,
        ends=np.array([[0, 1]]),
        kmh=np.full((1, 2), 50.0),
        rank=np.array([0]),
        frontage=np.array([True]),
        node_seconds=np.zeros(2),
    )
    network = Network(road, ends)
    next(network.seconds(network.snap(ends), network.snap(ends)))
