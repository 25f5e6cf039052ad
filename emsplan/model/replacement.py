"""Saving a study over an earlier one, keeping a back-up and the plans that still fit."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Literal

from emsplan._util.files import duplicate, link_target, replacing
from emsplan.errors import EmsplanError
from emsplan.model.backtest import standing_tests
from emsplan.model.codec import to_json
from emsplan.model.journals import is_database, journals_of, remove_journals, write_lock
from emsplan.model.matching import transfer_plan, transfer_request
from emsplan.model.plan import Plan
from emsplan.model.prices import Prices, VehiclePrices
from emsplan.model.store import load_study, readable_plans, saved_requests, write_draft
from emsplan.model.study import Study

Part = Literal["stations", "shifts", "move_up", "hospitals", "districts", "standards", "vehicles"]


@dataclass(frozen=True)
class Replacement:
    """What became of the earlier file and of its saved plans, by name.

    `backup` is None if there was no file. `parts_dropped` are the optional parts of the earlier
    study that the new one lacks. What is dropped is still in the back-up. A file that cannot be
    opened as a study has nothing to name. `prices_kept` says whether the new study took over any
    price that it lacked, and `scenarios_kept` names the demand scenarios that it took over.
    """

    backup: Path | None
    plans_kept: tuple[str, ...]
    plans_dropped: tuple[str, ...]
    parts_dropped: tuple[Part, ...] = ()
    prices_kept: bool = False
    scenarios_kept: tuple[str, ...] = ()


def replace_study(study: Study, path: str | Path) -> Replacement:
    """Save a study, and lose nothing of a file that is already at `path`.

    That file, readable or not, is kept as `NAME.bak`, or `NAME.2.bak` and so on if the name is
    taken. A saved plan is carried over if every site that it staffs is in the new study too.
    What its search was asked goes with it. A demand scenario is carried over unless the new study
    has one of its name.
    """
    path = link_target(Path(path))
    with write_lock(path), ExitStack() as stack:
        old = _earlier_study(path)
        plans = _transferred_plans(path, old, study)
        requests = saved_requests(path) if any(plans.values()) else {}
        kept = {
            name: (plan, transfer_request(requests[name], old, study))
            for name, plan in plans.items()
            if plan and old
        }
        priced = _with_earlier_prices(old, study)
        own = {each.name for each in study.scenarios}
        earlier = [each for each in old.scenarios if each.name not in own] if old else []
        whole = replace(_with_earlier_tests(old, priced), scenarios=(*earlier, *study.scenarios))
        with replacing(path, study=True) as draft:
            write_draft(draft, whole, kept, destination=path)
            backup = stack.enter_context(_backing_up(path)) if path.exists() else None
            remove_journals(path)
    dropped = tuple(name for name in plans if name not in kept)
    lacking = tuple(each for each in _parts(old) if each not in _parts(study)) if old else ()
    scenarios = tuple(each.name for each in earlier)
    return Replacement(backup, tuple(kept), dropped, lacking, priced is not study, scenarios)


def _earlier_study(path: Path) -> Study | None:
    with suppress(EmsplanError):
        if is_database(path):
            return load_study(path)
    return None


def _parts(study: Study) -> list[Part]:
    has: dict[Part, object] = {
        "stations": study.today.fleet,
        "shifts": study.today.shifts,
        "move_up": study.today.table,
        "hospitals": study.hospitals,
        "districts": study.districts,
        "standards": study.standards,
        "vehicles": study.vehicles,
    }
    return [part for part, present in has.items() if present]


def _with_earlier_prices(old: Study | None, study: Study) -> Study:
    """Vehicle types go by name. A demo's invented prices do not pass to another study."""
    if not old or old.is_demo or study.is_demo:
        return study
    before, now = _prices_by_name(old), _prices_by_name(study)
    if not (old.vehicles and study.vehicles):  # the ambulances have no name on one side
        before = {next(iter(now)): next(iter(before.values()))}
    kept = (replace(before[name], vehicle=now[name].vehicle) for name in now if name in before)
    own = Prices().updated(replace(study.prices, vehicles=tuple(now.values())))
    prices = replace(old.prices, vehicles=tuple(kept)).updated(own)
    return study if prices == own else study.with_prices(prices)


def _prices_by_name(study: Study) -> dict[str, VehiclePrices]:
    names = [each.name.casefold() for each in study.vehicles] or [""]
    own = (study.prices_of(each.name) for each in study.vehicles[1:])
    return dict(zip(names, (study.prices_of(""), *own), strict=True))


def _with_earlier_tests(old: Study | None, study: Study) -> Study:
    """Importing the same files again must not undo a failure on later calls.

    Where the model is the same, all tests on later calls are kept. Where only its fit differs,
    the failures are, until it passes on those calls.
    """
    if not old or _setting(old) != _setting(study):
        return study
    own = {each.sample for each in study.back_tests}
    same = old.input_digest == study.input_digest
    samples = {
        each.sample
        for each in standing_tests(old.back_tests)
        if each.later and (same or each.grade == "poor")
    }
    kept = (each for each in old.back_tests if each.sample in samples - own)
    return replace(study, back_tests=(*kept, *study.back_tests))


def _setting(study: Study) -> str:
    limit = float(study.standard.threshold_seconds), study.standard.clock
    return to_json(
        [study.grid, study.calls, study.sites.codes, study.sites.lonlat, limit, study.standards]
    )


def _transferred_plans(path: Path, old: Study | None, study: Study) -> dict[str, Plan | None]:
    """Each plan in the file for the sites of `study`, or None where it does not fit."""
    saved: dict[str, Plan | None] = {}
    with suppress(EmsplanError):
        if is_database(path) and (saved := readable_plans(path)) and old:
            return {name: plan and transfer_plan(plan, old, study) for name, plan in saved.items()}
    return dict.fromkeys(saved)


@contextmanager
def _backing_up(path: Path) -> Iterator[Path]:
    """Make a back-up, which is undone if the block fails.

    A journal that SQLite could not replay goes with it, since it may hold the missing pages.
    """
    backup = _duplicate_to_free_name(path)
    with ExitStack() as undo:
        undo.callback(backup.unlink)
        remove_journals(backup)
        for journal, moved in zip(journals_of(path), journals_of(backup), strict=True):
            if journal.exists():
                undo.callback(journal.rename(moved).rename, journal)
        yield backup
        undo.pop_all()


def _duplicate_to_free_name(path: Path) -> Path:
    for number in count(1):
        backup = Path(f"{path}.bak" if number == 1 else f"{path}.{number}.bak")
        with suppress(FileExistsError):
            duplicate(path, backup)
            break
    return backup
