"""Who gains and who loses between two plans."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from emsplan._util.arrays import IntArray
from emsplan.model import Study
from emsplan.simulate import Outcome

LEAST_CALLS = 20
_LEAST_WORTH = 0.01


@dataclass(frozen=True, eq=False)
class Impact:
    """A table each of `squares` and of `districts` (empty with none).

    The columns are name, calls_a_year, before, after, gain, margin, calls_gained (a year) and
    finding: "gains", "loses", "unclear" or "few_calls". A finding needs 20 calls, the
    `least_change`, and an interval over the weeks that leaves out zero. The figures are those of
    the chosen objective, so under a standard on the mean, calls_gained is seconds saved a year.
    """

    squares: pd.DataFrame
    districts: pd.DataFrame

    @property
    def calls_gained(self) -> float:
        """Calls a year newly in time, summed over the squares that come out ahead."""
        return float(self.squares["calls_gained"].clip(lower=0).sum())

    @property
    def calls_lost(self) -> float:
        """Calls a year no longer in time, summed over the squares that fall behind."""
        return abs(float(self.squares["calls_gained"].clip(upper=0).sum()))

    def most(self, finding: str, count: int = 8) -> pd.DataFrame:
        """The squares that gain, or lose, the most calls."""
        found = self.squares[self.squares["finding"] == finding]
        return found.sort_values("calls_gained", ascending=False, key=np.abs).head(count)


def least_change(study: Study) -> float:
    """The least change in the figure that counts as a gain or a loss: a point, for coverage."""
    return _LEAST_WORTH * study.objective.scale


def impact(study: Study, before: Outcome, after: Outcome) -> Impact:
    """Compare two simulations of the same calls."""

    def table(group: IntArray, names: tuple[str, ...]) -> pd.DataFrame:
        old, new, gain = (
            after.grouped(values, group, len(names))
            for values in (before.by_call, after.by_call, after.gain_by_call(before))
        )
        yearly = gain.calls * 365 / study.calls.days
        clear = np.abs(gain.mean) > np.maximum(gain.margin, least_change(study))
        finding = np.select(
            [gain.calls < LEAST_CALLS, ~clear, gain.mean > 0],
            ["few_calls", "unclear", "gains"],
            "loses",
        )
        return pd.DataFrame(
            {
                "name": names,
                "calls_a_year": yearly,
                "before": old.mean,
                "after": new.mean,
                "gain": gain.mean,
                "margin": gain.margin,
                "calls_gained": np.nan_to_num(gain.mean) * yearly,
                "finding": finding,
            }
        )

    square = after.inputs.square
    squares = table(square, study.grid.names)
    districts = squares.iloc[:0]
    if study.districts:
        own = np.array_equal(square, study.calls.square)  # a stress may have added calls
        group = study.district_of_calls.clip(0) if own else study.districts.of_square[square]
        districts = table(group, study.districts.names)
        districts = districts[districts["calls_a_year"] > 0]
    return Impact(squares, districts)
