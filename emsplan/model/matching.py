"""Finding one study's sites in another, where they may have other indices and codes."""

import json
from dataclasses import replace

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan.model.codec import UNREADABLE
from emsplan.model.consistency import fits
from emsplan.model.plan import Plan
from emsplan.model.study import Study

SAME_PLACE_M = 50


def transfer_plan(plan: Plan, source: Study, target: Study) -> Plan | None:
    """The same plan on the sites of `target`, or None if a station, post or type has no match."""
    if not fits(plan, len(source.sites)):
        return None
    (shifts, counts), table = plan.roster, plan.table
    used = {*plan.stations.tolist(), *(table.sites if table else ())}
    matches = {site: _same_place(site, source, target) for site in used}
    if None in matches.values():
        return None
    transferred = np.zeros((len(shifts), len(target.sites)), dtype=np.int64)
    for site in plan.stations.tolist():
        transferred[:, matches[site]] += counts[:, site]
    found, policy = Plan.in_shifts(shifts, transferred), table and table.with_sites(matches)
    types = target.today.vehicles
    others = {k: transfer_plan(each, source, target) for k, each in plan.vehicles.items()}
    placed = {name: each for name, each in others.items() if each and name in types}
    if len(placed) < len(others):
        return None
    return replace(found, policy=policy or plan.policy, vehicles=placed, optimism=plan.optimism)


def transfer_request(request: str, source: Study, target: Study) -> str:
    """The JSON text of a search's request, with the sites and squares of `target`.

    It is "" if the text is damaged, or if a site or square that it names has no match. A barred
    site needs none, as no plan can use a site that is gone.
    """
    try:
        fields = json.loads(request)
        scenario, floor = fields["scenario"], fields.get("floor")
        barred = (_same_place(site, source, target) for site in scenario["barred"])
        scenario["barred"] = [site for site in barred if site is not None]
        locked = scenario["locked"] = [_same_place(s, source, target) for s in scenario["locked"]]
        for row in scenario["site_limits"]:
            row[0] = _same_place(row[0], source, target)
        needed = [*locked, *(row[0] for row in scenario["site_limits"])]
        if floor and floor["squares"]:
            floor["squares"] = [_same_square(each, source, target) for each in floor["squares"]]
            needed += floor["squares"]
    except (*UNREADABLE, LookupError, AttributeError, RecursionError):
        return ""
    return "" if None in needed else json.dumps(fields)


def _same_square(square: int, source: Study, target: Study) -> int | None:
    """The square that covers the same ground."""
    metres = _distances(source, source.grid.centres[square], target.grid.centres)
    is_same = source.grid.size_m == target.grid.size_m and metres.min() <= SAME_PLACE_M
    return int(metres.argmin()) if is_same else None


def _same_place(site: int, source: Study, target: Study) -> int | None:
    """A site within `SAME_PLACE_M`: the one with the same code, or else the nearest.

    A site that nobody listed stands for its whole square, and its position moves with the calls.
    It also matches the unlisted site of a square that covers the same ground.
    """
    metres = _distances(source, source.sites.lonlat[site], target.sites.lonlat)
    if near := np.flatnonzero(metres <= SAME_PLACE_M).tolist():
        code = source.sites.codes[site]
        return int(min(near, key=lambda each: (target.sites.codes[each] != code, metres[each])))
    if not stands_for_square(site, source):
        return None
    square = _same_square(source.sites.square[site], source, target)
    within = np.flatnonzero(target.sites.square == square).tolist()
    return next((each for each in within if stands_for_square(each, target)), None)


def stands_for_square(site: int, study: Study) -> bool:
    """Whether nobody listed the site, so that it only stands for its square."""
    sites = study.sites
    square = study.grid.names[sites.square[site]]
    listed = sites.names[site] or sites.ambulances[site]
    return not listed and sites.codes[site].removeprefix("square ") == square


def _distances(study: Study, origin: FloatArray, lonlat: FloatArray) -> FloatArray:
    frame = study.grid.frame
    return np.asarray(np.linalg.norm(frame.to_metres(lonlat) - frame.to_metres(origin), axis=1))
