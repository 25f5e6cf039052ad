"""The paper's 42 instances on the demo, and the recommended plan against the models on them."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import report, timed
from emsplan.build.demo import demo_study
from emsplan.paper.experiment_tables import all_tables
from emsplan.paper.instance_runs import run_experiment, sizes


def run() -> None:
    wanted = sizes(range(4, 13), range(6, 13))
    with TemporaryDirectory() as folder:
        seconds, results = timed(lambda: run_experiment(demo_study(), wanted, Path(folder)))
    in_turn = sum(run.seconds for result in results for run in result.runs.values())
    report(f"{len(results)} instances, five methods", seconds, "their solves in turn", in_turn)
    tables = all_tables(results)
    for name in ("table-1-runtime", "figure-2-effects", "table-2-coverage"):
        print(tables[name].to_string(index=False, float_format="{:.4f}".format))
    better = tables["table-6-tests"]["better_than_both"].sum()
    print(f"CMEXCLP significantly better than both simpler models: {better} instances")
    mutual_aid = tables["table-7-handed-over"].groupby("ambulances")["cmexclp"].mean()
    print("Mutual aid, by fleet:", mutual_aid.round(4).to_dict())
    print(
        "TUBUL less CMEXCLP:", tables["table-8-tubul"]["tubul_minus_cmexclp"].describe().to_dict()
    )
    recommended = tables["recommended"]
    for model in ("mexclp", "lmexclp", "cmexclp", "tubul"):
        gain, margin = (100 * recommended[f"over_{model}{end}"] for end in ("", "_margin"))
        print(
            f"Recommended over {model.upper()}: mean {gain.mean():+.3f} points, from "
            f"{gain.min():+.3f} to {gain.max():+.3f}; below by more than the interval in "
            f"{(gain < -margin).sum()} of {gain.count()}"
        )
