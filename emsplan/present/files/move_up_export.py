"""A plan's move-up table as rows, and as a file that `readers.move_up_file` reads back."""

import pandas as pd

from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import USUAL_DRIVE_SECONDS, MoveUpTable
from emsplan.model.plan import Plan, standby_posts
from emsplan.model.shift import ALWAYS, time_of_day
from emsplan.present.files.csv_export import to_csv
from emsplan.present.maps.post_marks import follows_assumed_table
from emsplan.present.words.move_up_text import NOT_FOR_DISPATCH
from emsplan.present.words.study_text import failure_of
from emsplan.score.optimism import applicable


def move_up_rows(study: Study, plan: Plan) -> pd.DataFrame:
    """A row for each rank: rank, station, any shift, name, square, lat and lon.

    Rules get a column only where they differ from the defaults, and so does the optimism.
    A table that the fit has inferred has a column `assumed`.
    A shift without ranks has one row, in which rank and post are empty.
    """
    if not (table := plan.table):
        raise EmsplanError("The plan has no move-up table. Find or load one first.")
    rows = pd.DataFrame(
        row
        for shift, ranks in zip(table.shifts, table.ranks, strict=True)
        for row in [_row(study, table, *each, str(shift)) for each in enumerate(ranks, 1)]
        or [_row(study, table, None, None, str(shift))]
    )
    unused = [flag for flag in ("never_empty", "facilities") if not any(rows[flag])]
    unused += ["shift"] * (table.shifts == (ALWAYS,) and bool(table.posts))
    optimism = {"optimism": str(found)} if (found := applicable(study, plan)) else {}
    rows = rows.drop(columns=unused).astype({"rank": "int64" if all(table.ranks) else "Int64"})
    assumed = {"assumed": True} if follows_assumed_table(study, plan) else {}
    return rows.assign(**_rule_cells(study, table) | optimism | assumed)


def move_up_csv(study: Study, plan: Plan) -> bytes:
    """`move_up_rows` as a file. It has one line of headings, so other programs can read it."""
    return to_csv(move_up_rows(study, plan), warning=table_warning(study, plan))


def table_warning(study: Study, plan: Plan) -> str:
    """What a file of the table has to say: that it is assumed, or that the model failed; or ""."""
    return f"{NOT_FOR_DISPATCH * follows_assumed_table(study, plan)} {failure_of(study)}".strip()


def rank_table(study: Study, plan: Plan) -> pd.DataFrame:
    """For a reader: a row for each rank, and a column of posts for each shift."""
    if not (table := plan.table):
        return pd.DataFrame()
    longest = max(map(len, table.ranks))
    standby = () if study.timing.posting else standby_posts(plan)
    columns = {
        "Post" if shift == ALWAYS else str(shift): [
            *(study.site_label(site) + ", standby" * (site in standby) for site in ranks),
            *[""] * (longest - len(ranks)),
        ]
        for shift, ranks in zip(table.shifts, table.ranks, strict=True)
    }
    return pd.DataFrame({"Rank": range(1, longest + 1), **columns})


def _row(
    study: Study, table: MoveUpTable, rank: int | None, site: int | None, shift: str
) -> dict[str, object]:
    sites, row = study.sites, dict[str, object](rank=rank, station="", shift=shift)
    row |= {"name": "", "square": "", "lat": None, "lon": None}
    if site is not None:
        lon, lat = sites.lonlat[site].round(6).tolist()
        row |= {"station": sites.codes[site], "name": sites.names[site]}
        row |= {"square": study.grid.names[sites.square[site]], "lat": lat, "lon": lon}
    return row | {
        "never_empty": "yes" * (site in table.rules.never_empty),
        "facilities": "yes" * (site in table.with_facilities),
    }


def _rule_cells(study: Study, table: MoveUpTable) -> dict[str, str | int | float]:
    rules = table.rules
    unranked = [study.sites.codes[site] for site in rules.never_empty if site not in table.posts]
    drive = None if rules.max_drive_seconds == USUAL_DRIVE_SECONDS else rules.max_drive_seconds
    cells = {
        "also_never_empty": " | ".join(unranked) or None,
        "top_ranks": table.top_ranks,
        "max_moves": rules.max_moves,
        "max_drive_minutes": _minutes(drive),
        "hours": None if rules.hours == ALWAYS else str(rules.hours),
        "standby_hours": None if rules.standby_hours == ALWAYS else str(rules.standby_hours),
        "max_wait_minutes": _minutes(rules.max_wait_seconds),
        "changeovers": " ".join(map(time_of_day, rules.changeovers)) or None,
    }
    return {name: cell for name, cell in cells.items() if cell is not None}


def _minutes(seconds: float | None) -> float | None:
    if seconds is None:
        return None
    return round(seconds / 60, 6) if seconds % 60 else int(seconds // 60)
