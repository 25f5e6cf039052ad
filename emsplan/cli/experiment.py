"""emsplan experiment."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

import emsplan
from emsplan._util.files import check_outputs, make_folder, write_file
from emsplan._util.wording import percent
from emsplan.cli.outputs import Writes
from emsplan.cli.terminal import (
    AsJson,
    Scheduler,
    StudyName,
    Workers,
    progress_bar,
    show,
)
from emsplan.errors import EmsplanError


def experiment(
    study_name: StudyName,
    output: Annotated[Path, Option("--output", "-o", help="Folder for the tables."), Writes.FOLDER],
    stations: Annotated[str | None, Option(help="Such as 4-12 or 4,6,8.")] = None,
    ambulances: Annotated[str | None, Option(help="Such as 6-12 or 8,10.")] = None,
    models: Annotated[str | None, Option(help="Separated by commas (all of solve's).")] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Repeat the paper's experiment. Run it again with the same folder to resume."""
    from emsplan.api.arguments import working_on
    from emsplan.paper.experiment_tables import TABLES, all_tables
    from emsplan.paper.instance_runs import run_experiment, sizes, usual_ranges
    from emsplan.present.files.csv_export import to_csv
    from emsplan.present.summaries import Summary
    from emsplan.present.words.study_text import failure_of
    from emsplan.questions.proposals import METHODS
    from emsplan.score.plan_warnings import solver_warnings, study_warnings
    from emsplan.search.location_problem import check_has_stations

    limit = working_on(workers, scheduler)
    study = emsplan.open_study(study_name)
    check_has_stations(study, study.today)
    usual_stations, usual_ambulances = usual_ranges(study)
    wanted = sizes(
        counts("--stations", stations) if stations else usual_stations,
        counts("--ambulances", ambulances) if ambulances else usual_ambulances,
        METHODS if models is None else models.split(","),
    )
    make_folder(output)
    for name in TABLES:
        check_outputs({"-o": output / f"{name}.csv"})
    with limit, progress_bar() as progress:
        results = run_experiment(
            study, wanted, output / "instances", scheduler=scheduler, progress=progress
        )
    tables = all_tables(results)
    for name, table in tables.items():
        write_file(output / f"{name}.csv", to_csv(table, warning=failure_of(study)))
    coverage = tables["table-2-coverage"].to_string(
        index=False, float_format=lambda share: percent(share, 2), na_rep="none"
    )
    facts = {name: table.to_dict("records") for name, table in tables.items()}
    fallback = any(result.solver_fallback for result in results)
    warnings = (*study_warnings(study), *solver_warnings(fallback))
    show(Summary(study, [coverage], facts, warnings), output, as_json=as_json)


def counts(flag: str, text: str) -> list[int]:
    """The whole numbers that 4-6,9 stands for."""
    parts = [re.fullmatch(r"\s*(\d{1,3})(?:-(\d{1,3}))?\s*", part) for part in text.split(",")]
    found = {n for p in parts if p for n in range(int(p[1]), int(p[2] or p[1]) + 1)}
    if not (all(parts) and found):
        raise EmsplanError(f"{flag} takes numbers such as 4-12 or 4,6,8, not {text!r}.")
    return sorted(found)
