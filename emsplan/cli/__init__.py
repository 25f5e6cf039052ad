"""The emsplan command.

Its modules load the library only once a command runs, so that --help and --version answer at once.
They therefore spell out their choices and defaults, which a test compares with the library's.
"""

import io
import sys
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from emsplan.cli.add import add_to_study
from emsplan.cli.budget import spend_budget
from emsplan.cli.call_options import flag_for
from emsplan.cli.compile import compile_ahead
from emsplan.cli.experiment import experiment
from emsplan.cli.fleet import vary_fleet
from emsplan.cli.import_ import import_study
from emsplan.cli.move_up import find_table
from emsplan.cli.options import rank_options
from emsplan.cli.outlook_command import look_ahead
from emsplan.cli.outputs import guarded
from emsplan.cli.report import write_report
from emsplan.cli.shifts import share_out_shifts
from emsplan.cli.show_performance import show_performance
from emsplan.cli.simulate import simulate_plan
from emsplan.cli.solve import solve_scenario
from emsplan.cli.stress import stress_plan
from emsplan.cli.terminal import Workers
from emsplan.cli.validate import validate_study
from emsplan.errors import EmsplanError, Question, SolverFallback
from emsplan.jobs.cores import set_worker_count

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
commands: dict[str, Callable[..., None]] = {
    "import": import_study,
    "performance": show_performance,
    "add": add_to_study,
    "budget": spend_budget,
    "options": rank_options,
    "outlook": look_ahead,
    "solve": solve_scenario,
    "simulate": simulate_plan,
    "validate": validate_study,
    "shifts": share_out_shifts,
    "move-up": find_table,
    "fleet": vary_fleet,
    "stress": stress_plan,
    "report": write_report,
    "experiment": experiment,
    "compile": compile_ahead,
}
for name, command in commands.items():
    app.command(name)(guarded(command))


@app.callback(invoke_without_command=True)
def dashboard(
    context: typer.Context,
    host: Annotated[
        str, Option(help="Address to listen on. Beyond loopback, set EMSPLAN_PASSWORD or OIDC.")
    ] = "127.0.0.1",
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="Your own proxy signs people in: allow any --host.")
    ] = False,
    port: Annotated[int | None, Option(min=1, max=65535, help="Port of the dashboard.")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
    study: Annotated[Path | None, Option(help="Study file to open first.")] = None,
    studies: Annotated[Path | None, Option(help="Folder of studies (~/emsplan).")] = None,
    workers: Workers = None,
    show_version: Annotated[bool, Option("--version", help="Print the version.")] = False,
) -> None:
    """Plan ambulance stations and fleets. With no command, open the dashboard."""
    if show_version:
        print(f"emsplan {version('emsplan')}")
        raise typer.Exit
    set_worker_count(workers)
    if context.invoked_subcommand is None:
        from emsplan.ui.server.launch import launch  # only the dashboard pays for loading Streamlit

        launch(
            host=host,
            behind_proxy=behind_proxy,
            port=port,
            browser=not no_browser,
            study=study,
            studies=studies,
        )


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A refusal is one message on stderr and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    warnings.simplefilter("ignore", SolverFallback)  # commands print it with their results
    try:
        app(arguments, prog_name="emsplan")
    except EmsplanError as refusal:
        answer = f" {flag_for(refusal)}" if isinstance(refusal, Question) else ""
        print(refusal.text_for("command") + answer, file=sys.stderr)
        sys.exit(2)
