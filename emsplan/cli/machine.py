"""What depends on the machine, for the commands that solve: workers and the solver's warning."""

from collections.abc import Iterable
from typing import Annotated, Any

from typer import Option

from emsplan.cli.terminal import show
from emsplan.errors import EmsplanError
from emsplan.jobs.cores import MOST_WORKERS, set_worker_count

Workers = Annotated[
    int | None,
    Option(min=1, max=MOST_WORKERS, help="Worker processes (EMSPLAN_WORKERS, or one a core)."),
]


def use_workers(workers: int | None, scheduler: str | None) -> None:
    """Apply --workers, which has no say on a cluster."""
    if workers and scheduler:
        raise EmsplanError("Give either --workers or --scheduler. A cluster has its own workers.")
    set_worker_count(workers)


def show_solved(
    lines: list[str], facts: dict[str, Any], fallbacks: Iterable[str | None], *, as_json: bool
) -> None:
    """Print a result with the solver warnings of its parts, each once."""
    texts = list(dict.fromkeys(filter(None, fallbacks)))
    warnings = [{"code": "solver_fallback", "text": text} for text in texts]
    lines = [*lines, *(f"WARNING: {text}" for text in texts)]
    show(lines, facts | {"warnings": [*facts.get("warnings", ()), *warnings]}, as_json=as_json)
