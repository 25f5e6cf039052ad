"""What the commands share: arguments, the progress bar and printing."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from rich import progress as bars
from rich.console import Console
from typer import Argument, Option

from emsplan._util.progress import Progress
from emsplan.build.demo import demo_study
from emsplan.errors import EmsplanError
from emsplan.study import Study, load_study
from emsplan.study.study import Overflow

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, or demo.")]
OverflowRule = Annotated[Overflow | None, Option(help="For calls that find nobody free.")]
Scheduler = Annotated[str | None, Option(help="Dask scheduler to send the study to.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]


def open_study(name: str, overflow: Overflow | None = None) -> Study:
    """The study in a file, or the synthetic demo, with another rule for overflow if given."""
    study = demo_study() if name == "demo" else load_study(name)
    return study.with_overflow(overflow) if overflow else study


def check_output(output: Path | None, *inputs: Path | str | None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace an input."""
    if output is None:
        return
    if output.is_dir() or not output.parent.is_dir():
        raise EmsplanError(f"Cannot write {output}. Name a file in a folder that exists.")
    if any(given and Path(given).resolve() == output.resolve() for given in inputs):
        raise EmsplanError(f"{output} is one of the inputs. Give the output another name.")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on stderr, shown only on a terminal."""
    console = Console(stderr=True)
    columns = (bars.BarColumn(), bars.TextColumn("{task.description}", markup=False))
    with bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, step: bar.update(task, completed=share, description=step)


def show(lines: list[str], facts: dict[str, Any], *, as_json: bool) -> None:
    """Print the lines for a reader, or the facts for a program."""
    text = "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ").replace("→", "->").replace("−", "-")
    print(json.dumps(_finite(facts)) if as_json else text)


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
