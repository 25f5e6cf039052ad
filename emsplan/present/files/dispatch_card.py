"""The card for the dispatch desk: a move-up table with its rules and a map, on one A4 page."""

import math
from dataclasses import dataclass, replace
from string import digits

from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.plan import Plan, standby_posts
from emsplan.model.shift import ALWAYS
from emsplan.present.files.card_layout import GUTTER, PAGE_WIDTH, CardLayout, densest, layout_for
from emsplan.present.files.move_up_export import table_warning
from emsplan.present.maps.card_map import MORE, CardMap, card_extent, card_map
from emsplan.present.maps.drawing import Canvas
from emsplan.present.renderers.templating import template
from emsplan.present.words.move_up_text import crew_rules
from emsplan.present.words.trade_off_text import NO_TABLE_HELPS

_MOST_MAPS, _MOST_POSTS_ON_SMALL_MAPS = 4, 24
_MOST_RANKS_IN_A_LABEL, _MOST_POSTS_WITH_ALL_RANKS = 3, 40
_MOST_NAMED = 8
_LONGEST_CODE_ON_A_MAP = 8
_BODY_HEIGHT, _RULES_HEIGHT, _RULES_WIDTH = 236.0, 90.0, 68.0


@dataclass(frozen=True)
class _Sheet:
    """A page, with the ranks of one or more shifts by their labels, from index `first` on."""

    ranks: dict[str, tuple[int, ...]]
    layout: CardLayout
    maps: list[CardMap]
    maps_across: int
    first: int = 0


def dispatch_card(study: Study, plan: Plan) -> bytes:
    """One HTML file that needs nothing else. If its shifts cannot share a page, each gets one."""
    table = plan.table
    if not table:
        raise EmsplanError("This plan has no move-up table to print. Find or load one first.")
    if not table.posts:
        return (
            template("card.html").render(study=study, sheets=[], no_table=NO_TABLE_HELPS).encode()
        )
    ranks = {shift.label: each for shift, each in zip(table.shifts, table.ranks, strict=True)}
    sheets = _sheets(study, plan, ranks)
    page = template("card.html").render(
        study=study,
        sheets=sheets,
        codes={site: _code(study, site) for site in table.posts},
        has_shifts=table.shifts != (ALWAYS,),
        top=_top(table),
        standby=() if study.timing.posting else standby_posts(plan),
        never_empty=table.rules.never_empty if len(table.rules.never_empty) > _MOST_NAMED else (),
        steps=_steps(table, bool(study.timing.posting)),
        limits=_limits(study, table),
        failure=table_warning(study, plan),
    )
    return page.encode()


def _sheets(study: Study, plan: Plan, ranks: dict[str, tuple[int, ...]]) -> list[_Sheet]:
    posts, length = {s for each in ranks.values() for s in each}, max(map(len, ranks.values()))
    label = max((len(study.site_label(site)) for site in posts), default=0)
    code = max((len(_code(study, site)) for site in posts), default=0)
    if layout := layout_for(length, len(ranks), label, code):
        return [_sheet(study, plan, ranks, layout)]
    if len(ranks) > 1:
        return [page for one in ranks.items() for page in _sheets(study, plan, dict([one]))]
    sheet = _sheet(study, plan, ranks, layout := densest(length, code))
    return [replace(sheet, first=at) for at in range(0, length, layout.blocks * layout.rows)]


def _sheet(
    study: Study, plan: Plan, ranks: dict[str, tuple[int, ...]], layout: CardLayout
) -> _Sheet:
    """Each shift gets a map of its ranks where there is room. Otherwise one map names the posts."""
    used = max(layout.row * (layout.rows + 1.5), _RULES_HEIGHT * layout.narrow)
    width, height = PAGE_WIDTH - _RULES_WIDTH * (not layout.narrow), _BODY_HEIGHT - used
    posts = dict.fromkeys(site for each in ranks.values() for site in each)
    if len(ranks) == 1:
        labels = {"Posts by rank": _by_rank(*ranks.values())}
    elif len(ranks) <= _MOST_MAPS and len(posts) <= _MOST_POSTS_ON_SMALL_MAPS:
        labels = {shift: _by_rank(each) for shift, each in ranks.items()}
    else:
        labels = {"Where the posts are": {site: _cut(_code(study, site)) for site in posts}}

    def room(across: int) -> tuple[float, float]:
        return width / across - GUTTER, height / math.ceil(len(labels) / across) - GUTTER

    extent = card_extent(study, plan)
    across = max(
        range(1, len(labels) + 1), key=lambda each: Canvas(study, *room(each), extent).side
    )
    maps = [card_map(study, plan, *each, *room(across)) for each in labels.items()]
    return _Sheet(ranks, layout, maps, across)


def _by_rank(ranks: tuple[int, ...]) -> dict[int, str]:
    held: dict[int, list[str]] = {}
    for rank, site in enumerate(ranks, 1):
        held.setdefault(site, []).append(str(rank))
    most = _MOST_RANKS_IN_A_LABEL if len(held) <= _MOST_POSTS_WITH_ALL_RANKS else 1
    return {site: "·".join(each[:most]) + MORE * (len(each) > most) for site, each in held.items()}


def _code(study: Study, site: int) -> str:
    """The site's code, with "square D8" as D8 unless that looks like a station's."""
    code = study.sites.codes[site]
    square = code.removeprefix("square ")
    if square == code:
        return code
    alike = square.rstrip(digits) in {each.rstrip(digits) for each in study.sites.codes}
    return f"sq {square}" if alike else square


def _cut(code: str) -> str:
    return code if len(code) <= _LONGEST_CODE_ON_A_MAP else f"{code[: _LONGEST_CODE_ON_A_MAP - 1]}…"


def _top(table: MoveUpTable) -> int | None:
    """The last rank for which crews are moved, or None for all."""
    top = 0 if table.rules.max_moves == 0 else table.top_ranks
    return top if top is not None and top < max(map(len, table.ranks)) else None


def _steps(table: MoveUpTable, posted: bool) -> list[tuple[str, str]]:
    """What the dispatcher does, each as a few words to find it by and the rest."""
    example, top = min(3, max(map(len, table.ranks))), _top(table)
    filled = f"ranks 1 to {example}" if example > 1 else "rank 1"
    steps = [
        (
            "Count the free ambulances,",
            f"with those on their way to a post. With {example} free, {filled} should be filled. "
            "A post that is listed twice takes two.",
        ),
        (
            "When one comes free,",
            "send it to the first open rank. If no rank is left, "
            + ("begin again at rank 1." if posted else "it goes to its own station."),
        ),
    ]
    if top == 0:
        return steps
    gap = (
        "When a rank above the line opens," if top else "When a rank opens,",
        "move the nearest spare ambulance: one that the ranks do not need where it is. If it is "
        "sooner, move a closer crew and let the spare take its post. If no spare can go, take a "
        "crew from the lowest rank that can.",
    )
    return [*steps, gap]


def _limits(study: Study, table: MoveUpTable) -> list[str]:
    """The crew rules. A long list of stations that are never emptied is underlined in the ranks."""
    kept = table.rules.never_empty
    if len(kept) <= _MOST_NAMED:
        return crew_rules(study, table)
    others = crew_rules(study, replace(table, rules=replace(table.rules, never_empty=())))
    return [*others, "No move takes the last ambulance from an underlined station."]
