"""One table of calls -> typed rows: times in seconds, positions in degrees, labels as text."""

from dataclasses import dataclass, field
from functools import cache
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from emsplan.errors import EmsplanError
from emsplan.readers import call_times
from emsplan.readers.cells.coordinates import AXES, Positions, read_positions, zone_at
from emsplan.readers.cells.durations import DURATION_UNITS, parse_durations, placeholder_durations
from emsplan.readers.cells.numbers import parse_labels
from emsplan.readers.cells.stamps import HOUR, split_stamps
from emsplan.readers.columns.joined import joined
from emsplan.readers.columns.roles import ROLES, Columns
from emsplan.readers.tables.table import Table

_LABELS = ("id", "priority", "type", "unit", "unit_type", "station")
_known_zones = cache(available_timezones)  # the system's list can be older than that of `zone_at`
_NIGHT_HOURS = range(1, 7)


@dataclass(frozen=True, kw_only=True)
class CallOptions:
    """Answers to what a file of calls cannot tell by itself."""

    columns: dict[str, str] = field(default_factory=dict)
    """Role -> heading, in place of the guess; "" says that the file has no such column."""
    crs: str | None = None
    """The coordinate system of projected positions, such as "EPSG:25832"."""
    date_order: str | None = None
    """Either "dmy" or "mdy"."""
    timezone: str | None = None
    """The IANA zone to which stamps in UTC or with an offset are converted."""
    units: tuple[str, ...] = ()
    """The unit types that count as ambulances; all do if none is named."""
    axes: str | None = None
    """Either "as_written" or "swapped", in place of the guess."""
    near: tuple[float, float] | None = None
    """Longitude and latitude of a point in the area, which helps to tell swapped axes."""
    duration_unit: str | None = None
    """Either "seconds" or "minutes", for columns of durations that do not show their unit."""

    def __post_init__(self) -> None:
        if self.date_order and self.date_order not in call_times.DATE_ORDERS:
            raise EmsplanError(f"'{self.date_order}' is not a date order. Use dmy or mdy.")
        if self.axes and self.axes not in AXES:
            raise EmsplanError(f"'{self.axes}' is not an axis order. Use {' or '.join(AXES)}.")
        if self.duration_unit and self.duration_unit not in DURATION_UNITS:
            raise EmsplanError(f"'{self.duration_unit}' is not a unit. Use seconds or minutes.")
        if self.timezone:
            call_times.find_zone(self.timezone)


def split_times(table: Table, columns: Columns) -> dict[str, pd.DataFrame]:
    """The parts of each column of stamps, without the cells that stand for "unknown"."""
    roles = columns.roles
    stamped = [
        r for r in ("received", "date", *call_times.STAGES) if r in roles.keys() - columns.durations
    ]
    parts = {role: split_stamps(joined(table.rows, roles[role])) for role in stamped}
    for stage in set(call_times.STAGES) & set(parts):
        parts[stage]["placeholder"] = call_times.placeholder_stamps(parts[stage], parts["received"])
        parts[stage].loc[parts[stage]["placeholder"], ["a", "b", "c", "clock"]] = np.nan
        parts[stage].loc[parts[stage]["placeholder"], "open"] = False
    return parts


def read_records(
    table: Table,
    columns: Columns,
    parts: dict[str, pd.DataFrame],
    order: str,
    options: CallOptions,
    notes: list[str],
) -> pd.DataFrame:
    """A typed row for each of the table's, with the `reason` why it cannot be a call, if any."""
    cells, roles = table.rows, columns.roles
    positions = read_positions(
        table.name, cells, roles, crs=options.crs, axes=options.axes, near=options.near
    )
    notes += positions.notes
    rows = _read_times(table.name, parts, order, options.timezone, positions, notes)
    rows.index = cells.index
    untimed = call_times.placeholder_calls(rows)
    rows["received"] = rows["received"].mask(untimed)
    for stage in (stage for stage in call_times.STAGES if stage in roles):
        written = joined(cells, roles[stage])
        if duration := columns.durations.get(stage):
            seconds = parse_durations(written, duration.unit)
            placeholder = placeholder_durations(written, seconds, stage)
            rows[stage] = rows[duration.start] + seconds.mask(placeholder)
            unread = seconds.isna()
        else:
            placeholder = parts[stage]["placeholder"]
            unread = rows[stage].isna() & ~placeholder
        unread &= (written != "") & rows["received"].notna()
        notes += _check_stage(table.name, stage, roles[stage], rows, written[placeholder], unread)
    if impossible := call_times.drop_impossible(rows):
        notes.append(
            f"{table.name}: {impossible:,} stamps are out of order or over a day after their call, "
            "and count as unknown."
        )
    for role in _LABELS:
        rows[role] = parse_labels(joined(cells, roles[role])) if role in roles else ""
    rows["id"] = rows["id"].mask(rows["id"].str.fullmatch(r"0|\d[.,]\d+[eE]\+\d+"), "")
    blank = untimed | (joined(cells, roles["received"]) == "")
    reason = np.where(blank, "time of the call missing", "time of the call unreadable")
    return rows.assign(
        lon=positions.lon,
        lat=positions.lat,
        position_note=positions.why,
        reason=np.where(rows["received"].isna(), reason, ""),
        file=table.name,
        line=cells.index,
    )


def _check_stage(
    name: str,
    stage: str,
    heading: str,
    rows: pd.DataFrame,
    placeholders: pd.Series,
    unread: pd.Series,
) -> list[str]:
    """Set aside a column that the user chose and that cannot be the stage; report bad cells."""
    notes = []
    if (rows[stage] - rows["received"]).abs().median() > (6 if stage == "cleared" else 2) * HOUR:
        rows[stage] = np.nan
        return [
            f"{name}: '{heading}' is not used as the {ROLES[stage].lower()}, "
            "since its times lie hours from their calls."
        ]
    if len(placeholders):
        notes.append(
            f"{name}: {len(placeholders):,} cells of '{heading}' hold the placeholder "
            f"{placeholders.iloc[0]} and count as unknown, the first on line "
            f"{placeholders.index[0]}."
        )
    if unread.any():
        notes.append(
            f"{name}: {unread.sum():,} cells of '{heading}' are not times and count as "
            f"unknown, the first on line {unread.idxmax()}."
        )
    return notes


def _read_times(
    name: str,
    parts: dict[str, pd.DataFrame],
    order: str,
    timezone: str | None,
    positions: Positions,
    notes: list[str],
) -> pd.DataFrame:
    """Local times, by the zone given, or by the zone of the positions where the stamps show it."""

    def read(zone: str | None) -> pd.DataFrame:
        return pd.DataFrame(
            call_times.local_times(parts, order, call_times.find_zone(zone) if zone else None)
        )

    if timezone or np.isnan(positions.lon).all():
        return read(timezone)
    zone = zone_at(float(np.nanmedian(positions.lon)), float(np.nanmedian(positions.lat)))
    zone = zone if zone in _known_zones() else ""
    offsets = parts["received"]["offset"].dropna()
    plain = read(None)
    if offsets.empty:
        if zone and call_times.follows_clock_changes(plain, zoned := read(zone)):
            notes.append(f"{name}: durations allow for the clock changes of {zone}.")
            return zoned
    elif not offsets.any():
        local = read(zone)
        return local if _really_utc(name, plain, local, zone, notes) else plain
    return plain


def _really_utc(
    name: str, plain: pd.DataFrame, local: pd.DataFrame, zone: str, notes: list[str]
) -> bool:
    """Many exports mark their local time as UTC; the nightly lull in calls tells which it is."""
    quiet, quiet_local = (
        call_times.quietest_hour(t["received"].to_numpy()) for t in (plain, local)
    )
    if quiet not in _NIGHT_HOURS and quiet_local in _NIGHT_HOURS:
        notes.append(
            f"{name}: times were converted from UTC to {zone}, which puts the quietest hours "
            "at night."
        )
        return True
    notes.append(
        f"{name}: times marked as UTC are taken as local time, as their daily rhythm does not "
        f"speak against it. If they really are UTC, set the time zone{zone and f' to {zone}'}."
    )
    return False
