"""Late calls under two policies, from runs on the same calls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.plain_simulator import Played


class Runs(NamedTuple):
    """Each run's share of late calls, and the mean moves for an ambulance and day."""

    late: np.ndarray
    moves: float

    @classmethod
    def of(
        cls, played: Sequence[Played], seconds: float, scored: np.ndarray | slice = slice(None)
    ) -> "Runs":
        late = [np.mean(np.array(each.seconds)[scored] > seconds) for each in played]
        return cls(np.array(late), float(np.mean([p.moves_per_ambulance_day for p in played])))

    def __str__(self) -> str:
        return f"{self.late.mean():.2%} late, {self.moves:.1f} moves an ambulance and day"

    def fewer_than(self, baseline: "Runs") -> str:
        """With the 95 % interval of the paired difference."""
        saved = (baseline.late - self.late) / baseline.late.mean()
        margin = stats.t.ppf(0.975, len(saved) - 1) * stats.sem(saved)
        return f"{100 * saved.mean():.1f} ± {100 * margin:.1f} % fewer"
