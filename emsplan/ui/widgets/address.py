"""A plan and its request as text in a page's address."""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from dataclasses import replace
from functools import lru_cache
from typing import get_args

import numpy as np

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.model import Study
from emsplan.model.codec import UNREADABLE, from_json, to_json
from emsplan.model.plan import Optimism, Plan, Policy
from emsplan.model.resolution import relative, resolved
from emsplan.model.shift import Shift
from emsplan.questions.proposals import METHODS
from emsplan.score.optimism import applicable
from emsplan.score.search_request import Request
from emsplan.ui.widgets.table_address import read_table, spell_table, split_table

_LONGEST_TEXT = 1_000_000
_TYPE, _POLICY = "v", "p"
_POLICIES: dict[str, Policy] = {f"{_POLICY}{each}": each for each in get_args(get_args(Policy)[0])}


def spell_plan(study: Study, plan: Plan) -> str:
    """For example 1f3a~12x2.40x1_: a mark of the study's sites, then each shift's row and times.

    Any optimism follows the mark, as in 1f3a_0.0072@1f3a9c0e, so cutting the text cannot lose it.
    A move-up table comes before the rows for the same reason, and so do the rows of each further
    vehicle type that the plan places, as in v5e1d_7x1_ with a mark of the type's name.
    What the plan has as today is left out, and a policy that is no table is spelt as in phome.
    """
    plan = relative(study, plan)
    types = [
        f"{_type_mark(name)}_{row}" for name, each in plan.vehicles.items() for row in _rows(each)
    ]
    optimism = applicable(study, plan)
    head = sites_mark(study) + (f"_{optimism}" if optimism else "")
    policy = [f"{_POLICY}{plan.policy}"] if isinstance(plan.policy, str) else []
    return "~".join([head, *spell_table(plan.table), *policy, *types, *_rows(plan)])


def read_spelled(study: Study, text: str) -> Plan | None:
    """The plan, or None if the text is damaged or was made for other sites."""
    head, *parts = text.split("~")
    table, rows = split_table(parts)
    mark, _, optimism = head.partition("_")
    if mark != sites_mark(study) and not _has_grown_from(study, mark):
        return None
    names, sites = {_type_mark(name): name for name in study.today.vehicles}, len(study.sites)
    types: dict[str, list[str]] = {}
    try:
        for code, _, row in (each.partition("_") for each in rows if each.startswith(_TYPE)):
            types.setdefault(names[code], []).append(row)
        said = next((_POLICIES[each] for each in rows if each in _POLICIES), None)
        plan = replace(
            _read_rows([each for each in rows if not each.startswith((_TYPE, _POLICY))], sites),
            policy=read_table(table, sites) or said,
            vehicles={name: _read_rows(own, sites) for name, own in types.items()},
            optimism=Optimism.parse(optimism) if optimism else None,
        )
        return resolved(study, plan)
    except (ValueError, LookupError, OverflowError, EmsplanError):
        return None


def spell_request(request: Request) -> str:
    """The request's JSON, compressed."""
    return packed(to_json(request))


def read_request(study: Study, text: str) -> Request | None:
    """What `spell_request` wrote, or None if the text is damaged."""
    return parse_request(study, unpacked(text))


def packed(text: str) -> str:
    """Any text, compressed into letters that an address can hold."""
    return urlsafe_b64encode(zlib.compress(text.encode())).decode().rstrip("=")


def unpacked(text: str) -> str:
    """What was `packed`. It is empty or cut short if the text is damaged."""
    try:
        content = zlib.decompressobj().decompress(urlsafe_b64decode(f"{text}=="), _LONGEST_TEXT)
        return content.decode()
    except (ValueError, zlib.error):
        return ""


def parse_request(study: Study, text: str) -> Request | None:
    """A request from its JSON, or None if that is damaged or names what the study lacks."""
    try:
        request = from_json(text, Request)
    except (*UNREADABLE, OverflowError, RecursionError):
        return None
    scenario, squares = request.scenario, request.floor and request.floor.squares
    sites = (*scenario.locked, *scenario.barred, *(row[0] for row in scenario.site_limits))
    fits = max(sites, default=0) < len(study.sites) and max(squares or [0]) < len(study.grid)
    known = request.method in METHODS and request.vehicle in ("", *study.today.vehicles)
    return request if fits and known and 0 <= (request.q_ub or 0) <= 1 else None


def sites_mark(study: Study) -> str:
    """Differs between studies whose plans cannot be exchanged."""
    return _mark_of(study.sites.codes, study.sites.square.tolist())


def _mark_of(codes: tuple[str, ...], squares: list[int]) -> str:
    return f"{zlib.crc32(repr((codes, squares)).encode()):x}"


def _has_grown_from(study: Study, mark: str) -> bool:
    """Added calls can bring new sites. They come last, so an earlier plan keeps its meaning."""
    sites = study.sites
    return bool(study.additions) and mark in _earlier_marks(sites.codes, (*sites.square.tolist(),))


@lru_cache(maxsize=8)
def _earlier_marks(codes: tuple[str, ...], squares: tuple[int, ...]) -> frozenset[str]:
    return frozenset(_mark_of(codes[:count], [*squares[:count]]) for count in range(len(codes)))


def _type_mark(name: str) -> str:
    return f"{_TYPE}{zlib.crc32(name.encode()):x}"


def _rows(plan: Plan) -> list[str]:
    return [
        ".".join(f"{site}x{row[site]}" for site in np.flatnonzero(row))
        + f"_{shift if plan.shifts else ''}"
        for shift, row in zip(*plan.roster, strict=True)
    ]


def _read_rows(rows: list[str], sites: int) -> Plan:
    """What `_rows` wrote. Damaged text raises one of the errors that `read_spelled` catches."""
    if not 0 < len(rows) <= MAX_SHIFTS:
        raise ValueError("no row, or too many")
    shifts, counts = [], np.zeros((len(rows), sites), dtype=np.int64)
    for row, spelled in zip(counts, rows, strict=True):
        stations, shift = spelled.split("_")
        shifts.append(Shift.parse(shift))
        for station in filter(None, stations.split(".")):
            site, count = map(int, station.split("x"))
            if site < 0 or count > MAX_AMBULANCES:
                raise ValueError("no such site or count")
            row[site] = count
    if (plan := Plan.in_shifts(shifts, counts)).fleet > MAX_AMBULANCES:
        raise ValueError("too large a fleet")
    return plan
