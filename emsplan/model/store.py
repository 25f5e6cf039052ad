"""The study file: one SQLite database holding the study, its named plans and the results so far."""

import json
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from emsplan._util.files import STUDY_SIGNATURE, link_target, replacing
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_UNPACKED_BYTES
from emsplan.model.backtest import BackTest
from emsplan.model.codec import UNREADABLE, from_fields, from_json, to_json
from emsplan.model.consistency import fits, is_consistent
from emsplan.model.demand import DemandScenario
from emsplan.model.journals import connect, error_code, remove_journals, write_lock
from emsplan.model.migration import migrated
from emsplan.model.period import with_period
from emsplan.model.plan import Plan, padded
from emsplan.model.prices import Prices
from emsplan.model.study import Study

T = TypeVar("T")

SUFFIX = ".emsplan"
FORMAT_VERSION = 3
APPLICATION_ID = int.from_bytes(STUDY_SIGNATURE)
KEPT_RESULTS = 1000
_LONGEST_NAME = 80

_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE study (content BLOB NOT NULL);
CREATE TABLE plans (name TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE results (key TEXT PRIMARY KEY, content BLOB NOT NULL);
"""
_UNREADABLE = (zlib.error, IndexError, AttributeError, ArithmeticError, RecursionError, *UNREADABLE)


def save_study(study: Study, path: str | Path) -> None:
    """Write a new study file, in place of any file at `path`, of which only the mode is kept.

    `replace_study` also keeps that file's plans, and a back-up.
    """
    _write_new(study, link_target(Path(path)))


def prepare_result_file(path: Path) -> None:
    """Make a file that caches results and holds no study, unless a sound one is at `path`."""
    with suppress(EmsplanError), _opened(path) as database:
        if database.execute("PRAGMA quick_check").fetchone() == ("ok",):
            return
    _write_new(None, path)


def _write_new(study: Study | None, path: Path) -> None:
    with write_lock(path), replacing(path, study=True) as draft:
        write_draft(draft, study, {}, destination=path)
        remove_journals(path)


def write_draft(
    draft: Path, study: Study | None, plans: Mapping[str, tuple[Plan, str]], *, destination: Path
) -> None:
    """Fill an empty file that will be renamed to `destination`, which is the name in any error.

    Each of the `plans` comes with its request, as for `save_plan`.
    """
    with _explained(destination), closing(connect(draft)) as database:
        database.execute("PRAGMA journal_mode = MEMORY")  # an unfinished draft is thrown away
        database.executescript(_SCHEMA)
        if study is not None:
            database.execute("INSERT INTO study VALUES (?)", (_pack(_recorded(study)),))
        rows = [(name, _pack_plan(*saved)) for name, saved in plans.items()]
        database.executemany("INSERT INTO plans VALUES (?, ?)", rows)
        database.commit()


def load_study(path: str | Path) -> Study:
    """Read a study file. A damaged, foreign or newer file is refused and left as it is."""
    path = Path(path)
    with _opened(path) as database:
        return _study_in(database, path)


def update_study(path: Path, change: Callable[[Study], Study]) -> None:
    """Change the study in a file, in one transaction, and keep all else that the file holds.

    A file of an earlier format is thereby brought up to date.
    """
    with _opened(path) as database:
        database.execute("BEGIN IMMEDIATE")
        _rewrite(database, change(_study_in(database, path)))


def set_prices(path: Path, prices: Prices) -> None:
    """Store a study's prices. Its plans, back-tests and cached results stay as they are."""
    update_study(path, lambda study: replace(study, prices=prices))


def _rewrite(database: sqlite3.Connection, study: Study) -> None:
    """Store the study in today's format. The version changes in the same transaction."""
    database.execute("UPDATE study SET content = ?", (_pack(_recorded(study)),))
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def keep_tests(path: Path, tested: Study, *, basis: str) -> None:
    """Store a study's timing and tests, with the period and today's plan that they rest on.

    `basis` is the `input_digest` that the work began with.
    """

    def changed(kept: Study) -> Study:
        samples = {each.sample for each in _recorded(tested).back_tests}
        unknown = any(each.later and each.sample not in samples for each in kept.back_tests)
        if kept.input_digest != basis or unknown or len(kept.all_calls) != len(tested.all_calls):
            raise _changed_elsewhere()
        if (kept.months, len(kept.calls)) != (tested.months, len(tested.calls)):
            kept = with_period(kept, tested.months)
        kept = kept.with_overflow(tested.standard.overflow)
        fields = (
            "roster",
            "timing",
            "half_samples",
            "back_tests",
            "graded",
            "former_periods",
            "form",
        )
        return replace(kept, **{name: getattr(tested, name) for name in fields})

    update_study(path, changed)


def keep_added(path: Path, added: Study, *, basis: str) -> None:
    """Store a study with added calls, in one transaction. Plans, scenarios, prices and name stay.

    `basis` is the `revision` that the work began with. If that is still the study's own, nothing
    was added, and the file is not touched.
    """
    if added.revision == basis:
        return
    with _opened(path) as database:
        database.execute("BEGIN IMMEDIATE")
        if (kept := _study_in(database, path)).revision != basis:
            raise _changed_elsewhere()
        whole = replace(added, name=kept.name, prices=kept.prices, scenarios=kept.scenarios)
        _rewrite(database, whole)
        if len(added.sites) == len(kept.sites):
            return
        for name, content in database.execute("SELECT name, content FROM plans").fetchall():
            if (plan := _plan_in(content)) and fits(plan, len(kept.sites)):
                content = _pack_plan(padded(plan, len(added.sites)), _request_in(content))
                database.execute("UPDATE plans SET content = ? WHERE name = ?", (content, name))


def add_test(path: Path, study: Study, test: BackTest) -> None:
    """Add a test of `study` to the history in its file, after any that were stored meanwhile."""

    def added(kept: Study) -> Study:
        if kept.input_digest != study.input_digest or len(kept.all_calls) != len(study.all_calls):
            raise _changed_elsewhere()
        if not kept.graded:  # a file of format 1, which was graded when it was opened
            kept = replace(
                kept, half_samples=study.half_samples, back_tests=study.back_tests, graded=True
            )
        return kept.with_test(test)

    update_study(path, added)


def study_bytes(path: Path) -> bytes:
    """A whole copy of a study file, even while someone else is saving to it."""
    with _opened(path) as database:
        return database.serialize()


def saved_plans(path: Path) -> dict[str, Plan]:
    """The named plans in a study file, oldest first."""
    plans = readable_plans(path)
    if None in plans.values():
        raise _damaged(path)
    return {name: plan for name, plan in plans.items() if plan}


def readable_plans(path: Path) -> dict[str, Plan | None]:
    """The same, with None for each plan that is damaged."""
    with _opened(path) as database:
        rows = database.execute("SELECT name, content FROM plans ORDER BY rowid").fetchall()
    return {str(name): _plan_in(content) for name, content in rows}


def saved_requests(path: Path) -> dict[str, str]:
    """The `request` that each named plan was saved with, or "" if it has none or is damaged."""
    with _opened(path) as database:
        rows = database.execute("SELECT name, content FROM plans").fetchall()
    return {str(name): _request_in(content) for name, content in rows}


def save_plan(path: Path, name: str, plan: Plan, request: str = "") -> str:
    """Keep a plan under a name, which is returned tidied. It never replaces another plan.

    `request` is the JSON text of what the search that found the plan was asked. A file of an
    earlier format is brought up to date, since its release could misread the plan.
    """
    name = _tidied(name, "plan")
    if not fits(plan, len(plan.ambulances)):
        raise EmsplanError(f"A saved plan may hold {MAX_AMBULANCES} ambulances. Remove some.")
    content = _pack_plan(plan, request)
    with _opened(path) as database:
        database.execute("BEGIN IMMEDIATE")
        added = database.execute("INSERT OR IGNORE INTO plans VALUES (?, ?)", (name, content))
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if added.rowcount and version < FORMAT_VERSION:
            _rewrite(database, _study_in(database, path))
        (kept,) = database.execute("SELECT content FROM plans WHERE name = ?", (name,)).fetchone()
    if _unpack(kept, Plan) != plan:
        raise EmsplanError(f"Another plan is called {name}. Choose a new name, or delete that one.")
    return name


def delete_plan(path: Path, name: str) -> None:
    """Remove a named plan, if it is there."""
    with _opened(path) as database:
        database.execute("DELETE FROM plans WHERE name = ?", (name,))


def save_scenario(path: Path, scenario: DemandScenario, *, replacing: bool = False) -> str:
    """Keep a demand scenario under its name, which is returned tidied.

    Another of that name is refused, unless this one is `replacing` it.
    """
    new = replace(scenario, name=_tidied(scenario.name, "scenario"))

    def added(study: Study) -> Study:
        kept = [new if replacing and each.name == new.name else each for each in study.scenarios]
        if any(each.name == new.name and each != new for each in kept):
            raise EmsplanError(
                f"Another scenario is called {new.name}. Choose a new name, or delete that one."
            )
        return replace(study, scenarios=tuple(dict.fromkeys((*kept, new))))

    update_study(path, added)
    return new.name


def delete_scenario(path: Path, name: str) -> None:
    """Remove a demand scenario, if it is there."""
    update_study(
        path, lambda s: replace(s, scenarios=tuple(e for e in s.scenarios if e.name != name))
    )


def _tidied(name: str, what: str) -> str:
    if not 0 < len(name := " ".join(name.split())) <= _LONGEST_NAME:
        raise EmsplanError(f"Give the {what} a name of 1 to {_LONGEST_NAME} characters.")
    return name


def load_result(path: Path, key: str, kind: type[T]) -> T | None:
    """The result kept under `key`, or None where it has to be worked out again."""
    with _opened(path) as database:
        row = database.execute("SELECT content FROM results WHERE key = ?", (key,)).fetchone()
    try:
        return None if row is None else _unpack(row[0], kind)
    except _UNREADABLE:
        return None


def save_result(path: Path, key: str, result: object) -> None:
    """Keep a result. Only the newest `KEPT_RESULTS` stay, since each can be worked out again."""
    with _opened(path) as database:
        database.execute("INSERT OR REPLACE INTO results VALUES (?, ?)", (key, _pack(result)))
        database.execute(
            "DELETE FROM results WHERE rowid NOT IN "
            "(SELECT rowid FROM results ORDER BY rowid DESC LIMIT ?)",
            (KEPT_RESULTS,),
        )


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    """One transaction on a file that has proved to be a study."""
    if not path.is_file():
        raise EmsplanError(
            f"There is no study file at {path}.",
            page="It may have been renamed or deleted. Choose a study in the sidebar.",
            command="Check the name, or make one with emsplan import.",
        )
    with _explained(path), closing(connect(path)) as database:
        database.execute("PRAGMA trusted_schema = OFF")
        if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise _foreign(path)
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise EmsplanError(
                f"{path.name} was saved by a newer emsplan (format {version}; this one reads up "
                f"to {FORMAT_VERSION}). Update emsplan to open it."
            )
        if database.execute(
            "SELECT 1 FROM sqlite_master WHERE type IN ('view', 'trigger')"
        ).fetchone():
            raise _foreign(path)
        with database:
            yield database


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except UnicodeDecodeError as error:  # SQLite quotes a garbled schema in its message
        raise _damaged(path) from error
    except sqlite3.DatabaseError as error:
        match error_code(error):
            case sqlite3.SQLITE_NOTADB:
                raise _foreign(path) from error
            case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_ERROR:
                raise _damaged(path) from error
        raise EmsplanError(
            f"Cannot use {path.name}: {error}. The study is unchanged. Check that its folder is "
            "writable and has room, and that no other program holds the file."
        ) from error


def _study_in(database: sqlite3.Connection, path: Path) -> Study:
    row = database.execute(
        "SELECT content, user_version FROM study, pragma_user_version"
    ).fetchone()
    try:
        study = from_fields(migrated(json.loads(_text(row[0])), row[1]), Study)
        if is_consistent(study):
            return study
    except _UNREADABLE as error:
        raise _damaged(path) from error
    raise _damaged(path)


def _plan_in(content: bytes) -> Plan | None:
    try:
        plan = _unpack(content, Plan)
        return plan if fits(plan, len(plan.ambulances)) else None
    except _UNREADABLE:
        return None


def _request_in(content: bytes) -> str:
    try:
        return str(json.loads(_text(content)).get("request", ""))
    except _UNREADABLE:
        return ""


def _recorded(study: Study) -> Study:
    if study.forecast:
        raise EmsplanError("The calls of a future year are never saved. Save the study itself.")
    return study


def _pack_plan(plan: Plan, request: str) -> bytes:
    return _pack(json.loads(to_json(plan)) | {"request": request} if request else plan)


def _changed_elsewhere() -> EmsplanError:
    return EmsplanError("The study was changed elsewhere in the meantime. Start again.")


def _foreign(path: Path) -> EmsplanError:
    return EmsplanError(
        f"{path.name} is not an emsplan study.",
        page="To build one, upload your calls in step 1 of Your data.",
        command="Make one from your calls with emsplan import.",
    )


def _damaged(path: Path) -> EmsplanError:
    return EmsplanError(
        f"{path.name} is damaged or cut short. Copy it again from its source, or import anew."
    )


def _pack(value: object) -> bytes:
    return zlib.compress(to_json(value).encode(), level=1)


def _unpack(content: bytes, kind: type[T]) -> T:
    return from_json(_text(content), kind)


def _text(content: bytes) -> str:
    stream = zlib.decompressobj()
    text = stream.decompress(content, MAX_UNPACKED_BYTES)
    if not stream.eof:
        raise ValueError("cut short, or too large")
    return text.decode()
