"""How far each part of a service has moved from its history, and what chance would allow."""

from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray

_ODD_MONTH = 3.5  # standard deviations from the median month
_PRIOR_DAYS = 15
_PRIOR_MONTHS = 3
_LAGS = 3
_YEAR_AGO_DAYS = 300


@dataclass(frozen=True, eq=False)
class Sample:
    """Observations of one figure. Each has a value, a day since 1970 and a cell, and may be new.

    A cell is the smallest part that is told apart, such as a district, and each has both new and
    earlier observations. `wander` is the standard deviation of months, beyond chance, that is
    assumed until the history shows another: for the whole service, and for a cell on top of that.
    Counts have the `least_variance` of a Poisson process in each cell, and each cell's `size`.
    """

    value: FloatArray
    day: IntArray
    cell: IntArray
    new: BoolArray
    wander: tuple[float, float]
    least_variance: FloatArray | None = None
    size: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Shifts:
    """Each cell's new mean less its expected one, of which `season` has been taken off already.

    Their covariance is the diagonal of `variance`, plus `shared_variance` throughout. Each comes
    with its degrees of freedom.
    """

    shift: FloatArray
    season: FloatArray
    variance: FloatArray
    freedom: FloatArray
    shared_variance: float
    shared_freedom: float


def month_of(day: IntArray) -> IntArray:
    """Months since January 1970."""
    return day.astype("M8[D]").astype("M8[M]").astype(np.int64)


def a_year_before(earlier: IntArray, new: IntArray) -> BoolArray:
    """Marks the `earlier` days that show the season of the `new` ones. It needs a year of them."""
    months, counts = np.unique(month_of(new) % 12, return_counts=True)
    wanted = months[counts >= counts.max() / 4]
    same = np.isin(month_of(earlier) % 12, wanted) & (earlier < new.max() - _YEAR_AGO_DAYS)
    enough = same.sum() >= min(len(new), 365) / 2 and len(np.unique(month_of(earlier))) >= 10
    return np.asarray(same & enough)


def shifts_of(sample: Sample) -> Shifts:
    """Compare the new observations with the earlier ones, cell by cell."""
    days = _Days(sample)
    noise = _noise(days, sample.least_variance)
    count, old = days.block_count[-1], days.block_count[:-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        means = np.where(old > 0, days.block_mean[:-1], np.nan)
        chance = noise.earlier / old
    lengths, share = days.block_days[:-1], days.size * count / (days.size @ count)
    shared_chance = noise.shared / lengths
    usual = _usual_months(means, chance, shared_chance, share, sample.wander)
    weight = np.where(usual, old, 0)
    baseline = (weight * days.block_mean[:-1]).sum(axis=0) / weight.sum(axis=0)
    shift, deviation = days.block_mean[-1] - baseline, means - baseline

    same = a_year_before(days.day[~days.new], days.day[days.new])
    same_months = np.isin(np.arange(len(old)), days.block[~days.new][same])
    shared, own = _wander(
        np.where(usual, deviation, np.nan),
        chance,
        shared_chance,
        share,
        sample.wander,
        bool(same.any()),
    )
    months = (weight.sum(axis=0) ** 2 / (weight**2).sum(axis=0)) @ share
    stretch = max(30 / days.block_days[-1], 1) ** 0.5 + 1 / months
    by_chance = noise.new / count + noise.earlier / weight.sum(axis=0)
    shared_by_chance = noise.shared_new / days.block_days[-1] + noise.shared / lengths.sum()
    season = np.zeros(len(count))
    if same.any():
        calls = old[same_months].sum(axis=0)
        error = noise.earlier / np.maximum(calls, 1e-9), noise.shared / lengths[same_months].sum()
        season, more, shared_more = _season(shift, deviation, old, same_months, share, *error)
        by_chance, shared_by_chance = by_chance + more, shared_by_chance + shared_more
    variance, shared_variance = by_chance + stretch * own, shared_by_chance + stretch * shared
    of_months, of_days = len(old) + 2 * _PRIOR_MONTHS, len(days.day) + _PRIOR_DAYS
    return Shifts(
        shift - season,
        season,
        variance,
        variance**2 / (by_chance**2 / (2 * of_days) + (stretch * own) ** 2 / of_months),
        shared_variance,
        shared_variance**2 / (shared_by_chance**2 / of_days + (stretch * shared) ** 2 / of_months),
    )


class _Days:
    """Sums by day and cell, and by block: each earlier month, and last all that is new."""

    def __init__(self, sample: Sample) -> None:
        keys, row = np.unique(sample.day + (sample.new.astype(np.int64) << 32), return_inverse=True)
        self.day, self.new = keys & 0xFFFFFFFF, keys >> 32 > 0
        self.block = np.unique(
            np.where(self.new, 1 << 32, month_of(self.day)), return_inverse=True
        )[1]
        shape = len(keys), int(sample.cell.max()) + 1
        at = row * shape[1] + sample.cell

        def by_day(values: FloatArray | None) -> FloatArray:
            return np.bincount(at, values, shape[0] * shape[1]).reshape(shape).astype(np.float64)

        within = (self.block == np.arange(self.block.max() + 1)[:, None]).astype(np.float64)
        self.count = by_day(None)
        self.size = np.ones(shape[1]) if sample.size is None else sample.size
        self.block_days, self.block_count = within.sum(axis=1), within @ self.count
        self.block_mean = within @ by_day(sample.value) / np.maximum(self.block_count, 1)
        residual = sample.value - self.block_mean[self.block[row], sample.cell]
        self.residual, self.squares = by_day(residual), by_day(residual**2)


@dataclass(frozen=True, eq=False)
class _Noise:
    """The variance of an observation in each cell, and that of a day which all cells share."""

    earlier: FloatArray
    new: FloatArray
    shared: float
    shared_new: float


def _noise(days: _Days, least: FloatArray | None) -> _Noise:
    """Clustered by day. A cell with few days leans on the others."""
    count, new, everything = days.count, days.new, np.ones(len(days.day), bool)
    calls = np.maximum(days.block_count[days.block], 1)
    free, free_alone = count * (1 - count / calls), count * (1 - 1 / calls)
    unit = np.ones(count.shape[1]) if least is None else least

    def leaning(
        squares: FloatArray, size: FloatArray, on: FloatArray, rows: BoolArray
    ) -> FloatArray:
        seen = (size[rows] > 0).sum(axis=0)
        own = squares[rows].sum(axis=0) / np.maximum(size[rows].sum(axis=0), 1e-9)
        return np.asarray((seen * own + _PRIOR_DAYS * on) / (seen + _PRIOR_DAYS))

    def pooled(squares: FloatArray, size: FloatArray, scale: FloatArray) -> FloatArray:
        return np.asarray(scale * (squares / scale).sum() / max(size.sum(), 1e-9))

    together = _shared_by_a_day(days, everything)
    together_now = max(_shared_by_a_day(days, new), together)
    single = leaning(days.squares, free_alone, pooled(days.squares, free_alone, unit), everything)
    single = np.maximum(single, 1e-12)
    squares = days.residual**2 - together * count * free
    clustered = leaning(squares, free, pooled(squares, free, single), everything)
    clustered = np.maximum(clustered, single if least is None else least)
    # Skewed values that are high by chance also vary more, and so does a month with one wild day.
    now = clustered
    if least is None:
        now = clustered * np.maximum(leaning(days.squares, free_alone, single, new) / single, 1)
    wild = leaning(days.residual**2 - together_now * count * free, free, now, new)
    now = np.where(wild > 1.5 * now, wild, now)
    lasting = _shared_by_neighbours(days)
    return _Noise(clustered, now, together + lasting, together_now + lasting)


def _shared_by_a_day(days: _Days, rows: BoolArray) -> float:
    """The covariance of two cells on one day."""
    residual, count = days.residual[rows] * days.size, days.count[rows] * days.size
    products = (residual.sum(axis=1) ** 2).sum() - (residual**2).sum()
    pairs = (count.sum(axis=1) ** 2).sum() - (count**2).sum()
    return max(float(products / pairs), 0.0) if pairs > 0 else 0.0


def _shared_by_neighbours(days: _Days) -> float:
    """What spells of several days add to the variance of a day, after Newey and West."""
    total, count, added = days.residual @ days.size, days.count @ days.size, 0.0
    for lag in range(1, _LAGS + 1):
        added += 2 * (1 - lag / (_LAGS + 1)) * float(total[lag:] @ total[:-lag])
    return max(added / float(count @ count), 0.0)


def _split(deviation: FloatArray, share: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each month's deviation as the whole service's and the cells' own, and the cells' weights."""
    weight = np.where(np.isnan(deviation), 0, share)
    with np.errstate(invalid="ignore"):
        weight = weight / weight.sum(axis=1, keepdims=True)
    whole = (weight * np.nan_to_num(deviation)).sum(axis=1)
    return whole, deviation - whole[:, None], weight


def _usual_months(
    means: FloatArray,
    chance: FloatArray,
    shared_chance: FloatArray,
    share: FloatArray,
    prior: tuple[float, float],
) -> BoolArray:
    """Marks each cell's months, but for odd ones. It takes three months to tell which is odd."""
    known = np.isfinite(means)
    if len(means) < 3:
        return np.asarray(known)
    deviation = means - np.nanmedian(means, axis=0)
    whole, _, weight = _split(deviation, share)
    whole_chance = (weight**2 * np.where(known, chance, 0)).sum(axis=1) + shared_chance
    spread = np.maximum(whole_chance + prior[0] ** 2, (1.48 * np.nanmedian(np.abs(whole))) ** 2)
    own_spread = np.maximum(
        chance + shared_chance[:, None] + prior[0] ** 2 + prior[1] ** 2,
        (1.48 * np.nanmedian(np.abs(deviation), axis=0)) ** 2,
    )
    odd = (deviation**2 > _ODD_MONTH**2 * own_spread) | (whole**2 > _ODD_MONTH**2 * spread)[:, None]
    usual = known & ~odd
    return np.asarray(np.where(usual.any(axis=0), usual, known))


def _wander(
    deviation: FloatArray,
    chance: FloatArray,
    shared_chance: FloatArray,
    share: FloatArray,
    prior: tuple[float, float],
    seasonal: bool,
) -> tuple[float, FloatArray]:
    """The variance of months beyond chance: that of the whole service, and each cell's own.

    Where the season is allowed for, only what changes from one month to the next counts.
    """
    whole, own, weight = _split(deviation, share)
    chance = np.where(np.isnan(deviation), 0, chance)
    of_whole = (weight**2 * chance).sum(axis=1)
    own_chance = np.maximum(chance * (1 - 2 * weight) + of_whole[:, None], 1e-12)
    excess, freedom = _excess(own, own_chance, seasonal)
    telling = freedom * share * (len(share) > 1)
    # The median, so that one district with a season of its own does not blunt the others.
    typical = max(_weighted_median(excess, telling), 0.0) if telling.any() else 0.0
    evidence = float(freedom @ share) * (len(share) > 1)
    typical = (evidence * typical + _PRIOR_MONTHS * prior[1] ** 2) / (evidence + _PRIOR_MONTHS)
    lean = 2 * _PRIOR_MONTHS
    cells = np.maximum((freedom * excess + lean * typical) / (freedom + lean), typical / 2)
    (shared,), (months,) = _excess(whole[:, None], (of_whole + shared_chance)[:, None], seasonal)
    shared = max(shared - cells @ share**2, 0.0)
    return float((months * shared + 2 * prior[0] ** 2) / (months + 2)), cells


def _excess(
    values: FloatArray, chance: FloatArray, by_steps: bool
) -> tuple[FloatArray, FloatArray]:
    """For each column: the variance down it beyond `chance`, and its degrees of freedom."""
    if by_steps:
        values, chance = np.diff(values, axis=0) / np.sqrt(2), (chance[1:] + chance[:-1]) / 2
    known = np.isfinite(values)
    weight = np.where(known, 1 / np.where(known, chance, 1), 0)
    months = known.sum(axis=0)
    freedom = months if by_steps else np.maximum(months - 1, 0)
    squares = (weight * np.nan_to_num(values) ** 2).sum(axis=0)
    size = weight.sum(axis=0) * freedom / np.maximum(months, 1)
    excess = np.where(freedom > 0, (squares - freedom) / np.maximum(size, 1e-12), 0)
    return excess, freedom.astype(np.float64)


def _season(
    shift: FloatArray,
    deviation: FloatArray,
    calls: FloatArray,
    same: BoolArray,
    share: FloatArray,
    chance: FloatArray,
    shared_chance: float,
) -> tuple[FloatArray, FloatArray, float]:
    """The part of each shift that the same months a year before account for, and its variances.

    What only those months show may be a season or an accident, so it excuses a shift and never
    makes one. What the months on either side show too is expected.
    """
    beside = (np.roll(same, 1) | np.roll(same, -1)) & ~same

    def over(months: BoolArray) -> tuple[float, FloatArray]:
        weight = calls[months]
        mean = (weight * np.nan_to_num(deviation[months])).sum(axis=0)
        mean = mean / np.maximum(weight.sum(axis=0), 1)
        return float(mean @ share), mean - mean @ share

    def allowed(
        now: FloatArray, then: FloatArray, near: FloatArray, error: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        trust = np.maximum(1 - 2 * error / np.maximum(then**2, 1e-12), 0)
        sure = np.median([0 * then, trust * then, near], axis=0)
        return np.median([sure, trust * then, now], axis=0), trust * np.where(trust > 0, error, 0)

    (whole, own), (whole_near, own_near) = over(same), over(beside)
    error = float(np.where(calls[same].any(axis=0), chance, 0) @ share**2) + shared_chance
    (common,), (shared,) = allowed(
        *np.array([[_weighted_median(shift, share)], [whole], [whole_near], [error]])
    )
    local, variance = allowed(shift - common, own, own_near, chance)
    return common + local, variance, float(shared)


def _weighted_median(values: FloatArray, weights: FloatArray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
