"""What the commands share: arguments, the progress bar and printing."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol

from typer import Argument, Option

from emsplan._util.progress import Progress
from emsplan.cli.outputs import Writes
from emsplan.jobs.cores import MOST_WORKERS

if TYPE_CHECKING:
    from emsplan.api.results import Result

StudyName = Annotated[
    str, Argument(metavar="STUDY", help="A study file, or the synthetic demo or demo-hospitals.")
]
PlanFile = Annotated[Path | None, Argument(metavar="[PLAN.csv]", help="Today's plan if left out.")]
MoveUpFile = Annotated[
    Path | None, Option("--move-up", metavar="TABLE.csv", help="A move-up table for the plan.")
]
Output = Annotated[
    Path | None,
    Option("--output", "-o", help="Plan (.csv), map (.geojson) or report (.html, .docx, .xlsx)."),
    Writes.FILE,
]
ReportOutput = Annotated[
    Path | None,
    Option("--output", "-o", help="The report (.html, .docx) or its tables (.xlsx)."),
    Writes.FILE,
]
OverflowRule = Annotated[
    Literal["neighbour", "queue"] | None, Option(help="For calls that find nobody free.")
]
StandardNumber = Annotated[
    int | None, Option(help="Which of the study's standards to go by, counted from 1.")
]
Demand = Annotated[
    str | None, Option(help="A demand file, a scenario's name, a growth such as 2%, or trend.")
]
Year = Annotated[int | None, Option(help="The year of that demand to plan for.")]
VehicleType = Annotated[str | None, Option(help="The vehicle type to place (the ambulances).")]
HourCost = Annotated[float | None, Option(help="Cost of one ambulance-hour.")]
StationCost = Annotated[float | None, Option(help="Yearly cost of a station.")]
MoveCost = Annotated[float | None, Option(help="Yearly cost of moving a station.")]
Replications = Annotated[int | None, Option(help="Runs through the calls (30).")]
Seed = Annotated[int, Option(help="Seed of the random draws.")]
Scheduler = Annotated[str | None, Option(help="Dask scheduler to send the study to.")]
Workers = Annotated[
    int | None,
    Option(min=1, max=MOST_WORKERS, help="Worker processes (EMSPLAN_WORKERS, or one a core)."),
]
Details = Annotated[bool, Option("--details", help="Also print every station and its workload.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]


class Printable(Protocol):
    """A result that reads as text, and has its facts for `--json`."""

    def to_dict(self) -> dict[str, Any]: ...


class Savable(Protocol):
    """A result that writes the files of `-o`."""

    def save(self, path: Path) -> list[Path]: ...


def saved(result: Savable, output: Path | None) -> list[Path]:
    """Write any output, and return the files that it takes."""
    return result.save(output) if output else []


def detailed(result: "Result", details: bool) -> Printable:
    """The result, with the tables that are printed on request if these `details` are."""
    from emsplan.api.results import in_detail

    return in_detail(result) if details else result


def show(result: Printable, *written: Path | None, as_json: bool) -> None:
    """Print the result for a reader or for a program, and name the files that were written."""
    lines = (f"Saved {path}." for path in written if path)
    print(json.dumps(result.to_dict()) if as_json else "\n".join([str(result), *lines]))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on stderr, shown only on a terminal. A long step wraps, as it may hold an answer."""
    from rich import progress as bars
    from rich.console import Console
    from rich.table import Column

    console = Console(stderr=True)
    step = bars.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=False))
    columns = bars.BarColumn(bar_width=20), bars.TimeElapsedColumn(), step
    with bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, step: bar.update(task, completed=share, description=step)
