"""The calls and the vehicles that went to them, each with the site that its record names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from emsplan.build.answering import answering_stations
from emsplan.build.first_due import without_first_due_column
from emsplan.build.gridded_calls import (
    make_calls,
    units_at_calls,
    with_ambulances_own,
    with_further,
    with_responders,
)
from emsplan.build.other_units import needing_no_ambulance
from emsplan.build.receiving import receiving_hospitals
from emsplan.errors import EmsplanError
from emsplan.model import Calls, Districts, Grid, Sites, Vehicle
from emsplan.model.hospitals import Hospitals
from emsplan.model.note import Note
from emsplan.model.period import period_start
from emsplan.readers import LOAD_ONLY, Account, CallTable
from emsplan.readers.unit_types import (
    by_vehicle,
    only_other_units,
    units_of,
    without_ambulance_work,
)


@dataclass(frozen=True, eq=False)
class Dispatches:
    """The `rows` of `with_further`, the ambulances' `units`, and each further type's own."""

    table: CallTable
    rows: pd.DataFrame
    units: pd.DataFrame
    by_type: dict[str, pd.DataFrame]
    responders: tuple[str, ...]
    notes: tuple[Note, ...]

    def calls(
        self, grid: Grid, hospitals: Hospitals | None, districts: Districts | None = None
    ) -> Calls:
        """In the form that the study keeps."""
        hospital = receiving_hospitals(self.rows, hospitals)
        calls = make_calls(self.rows, grid, hospital, stamp_seconds=self.table.stamp_seconds)
        if districts:
            lonlat = self.rows[["lon", "lat"]].to_numpy(np.float64)
            calls = replace(calls, district=districts.locate(lonlat))
        calls = with_ambulances_own(calls, self.units)
        if (others_only := self.rows["others_only"].eq(True).to_numpy()).any():
            calls = replace(calls, others_only=others_only)
        return with_responders(calls, {name: self.by_type[name] for name in self.responders})

    def in_period(self, months: int) -> "Dispatches":
        """Those of the latest `months`, on which plans rest. The account stays whole."""
        time = self.rows["received"].to_numpy("datetime64[s]").astype(np.int64)
        scored = (self.rows["scored"] & self.rows["lon"].notna()).to_numpy(bool)
        start, calls, rows = period_start(time, scored, months), self.table.calls, self.table.rows
        if not (first := int((calls["received"] < pd.Timestamp(start, unit="s")).sum())):
            return self

        def cut(rows: pd.DataFrame) -> pd.DataFrame:
            kept = rows[rows["call"] >= first].reset_index(drop=True)
            return kept.assign(call=kept["call"] - first)

        table = replace(
            self.table,
            calls=calls.iloc[first:].reset_index(drop=True),
            units=cut(self.table.units),
            rows=None if rows is None else cut(rows),
        )
        by_type = {name: cut(units) for name, units in self.by_type.items()}
        return replace(
            self, table=table, rows=cut(self.rows), units=cut(self.units), by_type=by_type
        )

    def accounted(self, account: Account) -> Account:
        """The account with the calls that are not scored because no simulated vehicle goes."""
        calls = self.rows[~self.rows["further"]]
        unscored = calls["others_only"].eq(True) & ~calls["scored"]
        return account.with_fate(unscored, LOAD_ONLY, "no_ambulance_needed")


def dispatches(
    table: CallTable,
    records: pd.DataFrame,
    sites: Sites,
    vehicles: Sequence[Vehicle] = (),
    aliases: pd.DataFrame | None = None,
) -> Dispatches:
    """`records` are the table's calls as selected and placed.

    A type that does not transport is read apart from the ambulances once it stands somewhere. A
    call that needs no ambulance stays scored only if such a type went to it, and stops the clock.
    """

    def at_sites(units: pd.DataFrame) -> pd.DataFrame:
        units = units_at_calls(units, records)
        return units.assign(site=answering_stations(units, sites, aliases)[0])

    table = without_first_due_column(table)
    by_type = {each.name: at_sites(units_of(table, each)) for each in vehicles[1:]}
    placed = [each for each in vehicles if not each.transports and each.plan and each.plan.fleet]
    responders = tuple(each.name for each in placed if len(by_type[each.name]))
    table = by_vehicle(table, vehicles, responders)
    others_only = needing_no_ambulance(table.calls, table.units, only_other_units(table, vehicles))
    table = without_ambulance_work(table, others_only)
    own = table.calls.assign(**records[["lon", "lat", "scored"]], others_only=others_only)
    reachable = ~others_only
    for each in vehicles:
        if each.stops_clock and each.name in responders:
            reachable[np.asarray(by_type[each.name]["call"], np.int64)] = True
    own["scored"] &= reachable
    placed_calls = own["lon"].notna()
    if (
        records["scored"][placed_calls].any()
        and not own["scored"][placed_calls & ~others_only].any()
    ):
        raise EmsplanError(
            "No scored call got an ambulance. Let more priorities or types of call count, or "
            "choose the unit types that count as ambulances."
        )
    own["site"], notes = answering_stations(own, sites, aliases)
    units = at_sites(table.units)
    return Dispatches(table, with_further(own, units), units, by_type, responders, notes)
