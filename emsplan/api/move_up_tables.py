"""Finding a move-up table, alone or together with shifts."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from emsplan._util.files import check_outputs, protecting, write_file
from emsplan._util.progress import Progress, silent
from emsplan.api.arguments import File, checked, paths_of, shifts_of, under_rule, with_prices
from emsplan.api.demand_arguments import in_asked_year
from emsplan.api.plans import AnyPlan, plan_of
from emsplan.api.results import Evaluation, figures_of
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import USUAL_DRIVE_SECONDS, CrewRules
from emsplan.model.plan import Plan, has_posts
from emsplan.model.resolution import without_table
from emsplan.model.shift import Shift
from emsplan.model.standard import Overflow
from emsplan.present.files.dispatch_card import dispatch_card
from emsplan.present.files.move_up_export import move_up_csv
from emsplan.present.files.plan_export import plan_csv, table_file_for
from emsplan.present.words import trade_off_text as text
from emsplan.questions.joint_optimisation import JointOptimisation, optimise_jointly
from emsplan.questions.move_up_choice import MoveUpChoice, Posts, find_move_up
from emsplan.questions.rostering import USUAL_SHIFTS
from emsplan.questions.scenarios import sites_named
from emsplan.readers.move_up_rules import minutes_of_day
from emsplan.score.assessment import assess, compare
from emsplan.score.evaluation import evaluate_plan
from emsplan.score.plan_warnings import solver_warnings


class MoveUpPlan(Evaluation):
    """The evaluation of a plan with the table that was found for it. See `emsplan.move_up`."""

    def save(self, path: str | os.PathLike[str], *, title: str = "") -> list[Path]:
        """Write the report (.html, .docx), its tables (.xlsx), map (.geojson) or table (.csv).

        Returns the files written, as shifts that were found with the table go beside it.
        """
        if not (beside := plan_file_for(Path(path))):
            return super().save(path, title=title)
        study = self._summary.study
        files = {"the output": (Path(path), move_up_csv(study, self.plan))}
        if "steps" in self._summary.facts:
            files["the output, whose plan goes there"] = beside, plan_csv(study, self.plan)
        return self._write(files)


def plan_file_for(path: Path) -> Path | None:
    """The name for a plan CSV beside a move-up table. None for the files that hold the plan."""
    is_table = table_file_for(path) and path.suffix.lower() != ".pdf"
    return path.with_stem(f"{path.stem}-plan") if is_table else None


@checked
def move_up(
    study: Study,
    plan: AnyPlan | None = None,
    *,
    posts: Posts = "stations",
    max_standby: int | None = None,
    max_moves: int | None = None,
    max_drive_minutes: float = USUAL_DRIVE_SECONDS / 60,
    top_ranks: int | None = None,
    hours: str | Shift = "",
    standby_hours: str | Shift = "",
    max_wait_minutes: float | None = None,
    never_empty: Iterable[str] = (),
    changeovers: str = "",
    together: bool = False,
    shift: Iterable[str | Shift] | Shift = (),
    card: str | os.PathLike[str] | None = None,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    demand: File | None = None,
    year: int | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    progress: Progress = silent,
) -> MoveUpPlan:
    """Find a move-up table, which says where free ambulances should wait, and evaluate it.

    Parameters
    ----------
    study
        From `open_study` or `import_study`.
    plan
        In any form that `evaluate` takes. Today's plan if left out.
    posts, max_standby
        "stations" ranks the plan's stations. "candidates" adds candidate sites as standby posts,
        at most `max_standby` of them.
    max_moves, max_drive_minutes, max_wait_minutes
        The most moves for each ambulance and day, the longest move, and the longest wait at a
        standby post. None is no limit.
    top_ranks
        Crews are moved only to fill this many ranks. If left out, it is the number that does best.
    hours, standby_hours
        When the table is in force, and when standby posts are used, each as a `Shift` or a text
        such as "7-23". Always if left out.
    never_empty
        The codes of stations whose last ambulance no move takes.
    changeovers
        When round-the-clock crews change at their own stations, such as "07:00 19:00".
    together, shift
        Whether to share the plan's hours over shifts too, and those shifts as in `shifts`.
    card
        An .html file to write the card for the dispatch desk to.
    hour_cost, station_cost, move_cost, demand, year, standard, overflow, progress
        As in `propose`.

    Returns
    -------
    result
        All that `evaluate` returns for the plan with its table. `print(result)` gives what
        `emsplan move-up` prints, and `to_dict()` its JSON. `save("table.csv")` writes the table,
        and with `together` also the plan, as table-plan.csv. Other endings are as for `evaluate`.

    Examples
    --------
    >>> study = emsplan.open_study("demo")
    >>> result = emsplan.move_up(study, {"D8": 3, "I5": 3}, max_moves=4, top_ranks=2)
    >>> result.moves_per_ambulance_day <= 4, sorted(set(result.move_up["station"]))
    (True, ['D8', 'I5'])
    """
    wanted = shifts_of(shift)
    if wanted and not together:
        raise EmsplanError(
            "Shifts are shared out only together with the table. Ask for that, or give a plan that "
            "has shifts already.",
            command="--shift needs --together.",
        )
    if together and top_ranks is not None:
        raise EmsplanError(
            "Together with shifts, the number of ranks cannot be set. Limit the moves instead.",
            command="Use --max-moves, not --top-ranks.",
        )
    if card and Path(card).suffix.lower() not in (".html", ".htm"):
        raise EmsplanError(f"Cannot write {card}. End its name in .html, and print it from there.")
    with protecting(inputs := paths_of(plan, demand)):
        check_outputs({"card": card})
    study = under_rule(with_prices(study, hour_cost, station_cost, move_cost), overflow, standard)
    study, demand_file = in_asked_year(study, demand, year)
    plan, notes = plan_of(study, plan)
    rules = crew_rules_of(
        study,
        max_moves=max_moves,
        max_drive_minutes=max_drive_minutes,
        hours=hours,
        standby_hours=standby_hours,
        max_wait_minutes=max_wait_minutes,
        never_empty=never_empty,
        changeovers=changeovers,
    )
    if together:
        found = optimise_jointly(
            study,
            plan,
            None,
            posts,
            rules,
            max_standby,
            shifts=wanted or USUAL_SHIFTS,
            progress=progress,
        )
        assessment = assess(study, found.plan, of_search=solver_warnings(found.solver_fallback))
        lines, facts = _of_together(study, found)
    else:
        choice = find_move_up(
            study, plan, posts, rules, max_standby, top_ranks=top_ranks, progress=progress
        )
        assessment, (lines, facts) = assess(study, choice.best), _of_choice(study, choice)
    if card:
        write_file(Path(card), dispatch_card(study, assessment.plan))
    return demand_file.noted_in(MoveUpPlan(assessment, *lines, notes=notes, inputs=inputs, **facts))


def crew_rules_of(
    study: Study,
    *,
    max_moves: int | None,
    max_drive_minutes: float,
    hours: str | Shift,
    standby_hours: str | Shift,
    max_wait_minutes: float | None,
    never_empty: Iterable[str],
    changeovers: str,
) -> CrewRules:
    """The crew rules that these arguments of `move_up` state."""
    in_force, on_standby = shifts_of([hours, standby_hours])
    return CrewRules(
        max_moves,
        60 * max_drive_minutes,
        in_force,
        on_standby,
        None if max_wait_minutes is None else 60 * max_wait_minutes,
        sites_named(study, never_empty),
        minutes_of_day(changeovers),
    )


def _of_choice(study: Study, choice: MoveUpChoice) -> tuple[list[str], dict[str, Any]]:
    curve = [
        _point(study, each.plan)
        | {"extra_driving_hours": each.extra_driving_hours, "knee": at == choice.knee}
        for at, each in enumerate(choice.options)
    ]
    compared = compare(study, choice.best, choice.without.plan)
    lines = [f"{text.table_gain_in_words(compared, 'The table')}."]
    if has_posts(choice.best):
        lines += ["", text.curve_table(study, choice).to_string(index=False), ""]
    if len(curve) > 1:
        lines.append("This is the last row's table. Choose another with --top-ranks.")
    return lines, {**figures_of(study, choice.without.plan, "static_"), "curve": curve}


def _of_together(study: Study, found: JointOptimisation) -> tuple[list[str], dict[str, Any]]:
    compared = found.compared(study)
    lead, detail = text.together_in_words(compared)
    plans = {
        "fixed": found.constant,
        "table": found.with_table,
        "shifts": found.in_shifts,
        "shifts_and_table": found.at_stations,
        "all": found.plan,
    }
    lines = [f"{lead}. {detail}", "", text.together_table(compared).to_string(index=False), ""]
    steps = {key: _point(study, plan) for key, plan in plans.items()}
    static = figures_of(study, without_table(study, found.plan), "static_")
    return lines, {**static, "steps": steps}


def _point(study: Study, plan: Plan) -> dict[str, Any]:
    return {
        "top_ranks": plan.table and plan.table.top_ranks,
        **figures_of(study, plan),
        "moves_per_ambulance_day": evaluate_plan(study, plan).moves_per_ambulance_day,
    }
