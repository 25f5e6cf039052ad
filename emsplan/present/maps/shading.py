"""What colour each square takes, and the legend that explains it."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.wording import counted, lower_first, percent, points
from emsplan.calibrate.affected_areas import REST
from emsplan.model import Study
from emsplan.model.backtest import LEAST_CALLS_IN_A_GROUP, BackTest, GroupedCoverage
from emsplan.present.document import Html
from emsplan.present.maps.hospital_marks import HOSPITAL_COLOUR, HOSPITAL_SIGN
from emsplan.present.maps.post_marks import POST_SIGN, Posts
from emsplan.present.maps.vehicle_marks import VEHICLE_COLOUR
from emsplan.present.units import Units, shares_of, units_of
from emsplan.questions.fairness import FloorEffect
from emsplan.questions.realised_change import RealisedChange
from emsplan.score.impact import LEAST_CALLS, Impact
from emsplan.simulate import Outcome

ACCENT, BELOW_TARGET, GREY, INK = "#3580c4", "#e08214", "#858f9a", "#1c2733"
FEW_CALLS = 10
FINDINGS = {
    "gains": "gains",
    "loses": "loses",
    "unclear": "no clear change",
    "few_calls": "too few calls",
}

# Orange against blue stays apart under every common colour blindness.
_BELOW = ("#a84a06", "#e08214", "#fdb863", "#fee0b6")
_ABOVE = ("#b3d5ea", "#5fa2d0")
_LOSS_TO_GAIN = (_BELOW[0], _BELOW[1], "#c3c9d0", _ABOVE[1], "#2166ac")
_DEMAND = ("#e6ddf5", "#cbbfe8", "#ab9ad6", "#8a72c2", "#6a48a8", "#4a1d8a")


@dataclass(frozen=True, eq=False)
class Shading:
    """A value and a tooltip for each square, on a scale with one more colour than `breaks`.

    A square with a NaN value is left grey, which means `blank`, and a `muted` one is drawn small.
    `findings` marks the squares that the map is there to show, which are never cropped away.
    """

    title: str
    values: FloatArray
    muted: BoolArray
    tips: tuple[str, ...]
    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]
    blank: str = "no calls"
    small: str = f"under {FEW_CALLS} calls"
    findings: BoolArray | None = None

    def colour(self, square: int) -> str:
        """A value on a break takes the colour above it, as meeting the target does."""
        return self.colours[int(np.searchsorted(self.breaks, self.values[square], side="right"))]


def coverage_shading(study: Study, outcome: Outcome) -> Shading:
    """The chosen figure of each square, in simulation."""
    found = outcome.by_square
    return _figure_shading(study, units_of(study), found.mean, found.calls, FEW_CALLS)


def share_shading(study: Study, shares: FloatArray, counts: IntArray) -> Shading:
    """Shares in time, as a back-test has them under any standard."""
    return _figure_shading(study, shares_of(study), shares, counts, LEAST_CALLS_IN_A_GROUP)


def _figure_shading(
    study: Study, units: Units, figures: FloatArray, counts: IntArray, few: int
) -> Shading:
    """The scale is the same for all maps of a standard, and turns from orange at its target."""
    unit, factor, breaks = units.scale
    worse = sum(units.objective.sign * (each - units.target) < 0 for each in breaks)
    colours = _BELOW[-worse - 1 :] + _ABOVE[: len(breaks) - worse]
    target = f" (target {factor * units.target:.4g})" * (units == units_of(study))
    tips = tuple(
        f"{units.name}: {units.figure(figures[square])}, {counted(calls, 'call')}"
        + "\nToo few calls to rely on" * (calls < few)
        if calls
        else _no_calls(study).capitalize()
        for square, calls in enumerate(counts.tolist())
    )
    return Shading(
        title=f"{units.caption}, {unit}{target}",
        blank=_no_calls(study),
        values=figures,
        muted=counts < few,
        small=f"under {few} calls",
        tips=tips,
        breaks=tuple(breaks),
        colours=colours[:: units.objective.sign],
        labels=_ranges([f"{factor * each:.4g}" for each in breaks]),
    )


def miss_shading(check: GroupedCoverage) -> Shading:
    """Simulated less recorded, coloured only where chance does not explain it."""
    in_time = np.rint(np.nan_to_num(check.observed) * check.calls)
    # A simulated 0 or 1 comes from a finite run, so it does not rule anything out.
    chance = stats.binom(check.calls, np.nan_to_num(check.simulated).clip(0.005, 0.995))
    surprising = np.minimum(chance.cdf(in_time), chance.sf(in_time - 1)) < 0.025
    enough = check.calls >= LEAST_CALLS_IN_A_GROUP
    miss, clear = check.simulated - check.observed, surprising & enough
    notes = np.where(clear, "More than chance", np.where(enough, "Within chance", "Too few calls"))
    return Shading(
        title="Simulated minus recorded, points",
        values=np.where(clear, miss, 0 * miss),
        muted=~enough,
        tips=tuple(
            f"{percent(check.simulated[at])} simulated, {percent(check.observed[at])} recorded\n"
            f"{counted(calls, 'call')}. {notes[at]}"
            if calls
            else "No calls"
            for at, calls in enumerate(check.calls.tolist())
        ),
        breaks=(-0.1, 0, 1e-9, 0.1),
        colours=_LOSS_TO_GAIN[::-1],
        labels=("< −10", "lower", "chance", "higher", "> +10"),
        small=f"under {LEAST_CALLS_IN_A_GROUP} calls",
        findings=clear,
    )


def gain_shading(impact: Impact, study: Study) -> Shading:
    """The change in the figure between two plans, coloured only where it is a finding."""
    squares = impact.squares
    gain, finding = squares["gain"].to_numpy(np.float64), squares["finding"]
    clear = finding.isin(["gains", "loses"]).to_numpy()
    blank, units = _no_calls(study), units_of(study)
    large = units.large_gain * units.gain_factor
    return Shading(
        title=f"{units.caption}: {lower_first(units.gain_title)}",
        values=np.where(clear, gain, 0 * gain),
        muted=(finding == "few_calls").to_numpy(),
        tips=tuple(
            f"{units.figure(row['before'])} → {units.figure(row['after'])}, "
            f"{units.gain(row['gain'])}\n"
            f"{row['calls_a_year']:,.0f} calls a year: {FINDINGS[row['finding']]}"
            if row["calls_a_year"]
            else blank.capitalize()
            for row in squares.to_dict("records")
        ),
        blank=blank,
        breaks=(-units.large_gain, 0, 1e-9, units.large_gain),
        colours=_LOSS_TO_GAIN,
        labels=(f"< −{large:g}", "loses", "unclear", "gains", f"≥ +{large:g}"),
        small=f"under {LEAST_CALLS} calls",
        findings=clear,
    )


def suspect_shading(study: Study, test: BackTest) -> Shading:
    """The areas of the stations that the records contradict, and where they would fit better."""
    nearest = study.nearest_stations(test.plan or study.today)
    values, tips = np.full(len(nearest), np.nan), np.full(len(nearest), "Not in doubt", object)
    for each in test.named_suspects:
        values[nearest == each.site] = 0
        tips[nearest == each.site] = f"Area of {study.site_label(each.site)}, which is in doubt"
    for each in test.named_suspects:
        if each.likelier is not None:
            square = study.sites.square[each.likelier]
            values[square], tips[square] = 1, f"{study.site_label(each.site)} fits better here"
    return Shading(
        title="Stations in doubt",
        values=values,
        muted=np.zeros(len(values), dtype=bool),
        tips=tuple(tips),
        breaks=(1,),
        colours=(_BELOW[2], _LOSS_TO_GAIN[-1]),
        labels=("its area", "fits better"),
        blank="not in doubt",
        findings=np.isfinite(values),
    )


def realised_shading(study: Study, change: RealisedChange, figure: str) -> Shading:
    """Each affected area by its `figure`, "predicted" or "observed"."""
    areas = change.areas.reindex(change.area)
    values = areas[figure].to_numpy(np.float64)
    return Shading(
        title="Change in calls reached in time, points",
        values=values,
        muted=np.zeros(len(values), dtype=bool),
        tips=tuple(
            "Not affected"
            if site == REST
            else f"Area of {study.site_label(site)}\n"
            + (points(value) if np.isfinite(value) else "Too few calls")
            for site, value in zip(change.area.tolist(), values, strict=True)
        ),
        breaks=(-0.2, -0.1, -0.02, 0.02, 0.1),
        colours=(*_BELOW[:3], *_LOSS_TO_GAIN[2:]),
        labels=("< −20", "−20 to −10", "−10 to −2", "about 0", "+2 to +10", "≥ +10"),
        blank="not affected, or too few calls",
        findings=np.isfinite(values),
    )


def demand_shading(study: Study) -> Shading:
    """Scored calls a year."""
    return replace(count_shading(study.calls_per_day * 365, "Calls a year"), blank=_no_calls(study))


def count_shading(counts: FloatArray | IntArray, title: str) -> Shading:
    """Numbers of calls, in round steps up to the busiest square."""
    steps = [digit * 10**power for power in range(8) for digit in (1, 2, 5)]
    breaks = [step for step in steps if step <= max(counts.max() / 1.5, 1)][1 - len(_DEMAND) :]
    return Shading(
        title=title,
        values=np.where(counts > 0, counts, np.nan),
        muted=np.zeros(len(counts), dtype=bool),
        tips=tuple(f"{title}: {round(calls):,}" for calls in counts.tolist()),
        breaks=tuple(breaks),
        colours=_DEMAND[: len(breaks) + 1],
        labels=_ranges([f"{step:,}" for step in breaks]),
    )


def floor_shading(effect: FloorEffect) -> Shading:
    """Which squares meet a fairness floor in the model and, given a plan, in simulation."""
    floored, applies = effect.floored, effect.applies
    values = np.where(applies, 2, np.nan)
    simulated = floored.proposal is not None
    if effect.after:
        values[applies & (effect.after.mean >= floored.floor.probability)] = 3
    values[floored.short], values[floored.hopeless] = 1, 0
    tips = (
        "No allowed plan lifts it to the floor",
        "Misses the floor in the model",
        "Meets the floor in the model" + (" only" if simulated else ""),
        "Meets the floor in the model and in simulation",
    )
    return Shading(
        title="Is the floor met?",
        values=values,
        muted=np.zeros(len(values), dtype=bool),
        tips=tuple(tips[int(value)] if value >= 0 else "No floor" for value in values),
        breaks=(1, 2, 3) if simulated else (1, 2),
        colours=(*_BELOW[:2], _BELOW[3], _ABOVE[0]) if simulated else (*_BELOW[:2], _ABOVE[0]),
        labels=(
            "in no plan",
            "no",
            *(("only in the model", "yes") if simulated else ("in the model",)),
        ),
        blank="no floor",
        findings=values < (3 if simulated else 2),
    )


@dataclass(frozen=True)
class Legend(Html):
    """A map's legend. `scale` has colours with their labels, and `keys` CSS, sign and meaning."""

    title: str
    scale: tuple[tuple[str, str], ...]
    keys: tuple[tuple[str, str, str], ...]


def legend_html(shading: Shading, **marks: Any) -> str:
    """The markup of `legend_of`."""
    return legend_of(shading, **marks).markup


def legend_of(
    shading: Shading,
    *,
    stations: bool,
    changes: bool,
    closures: bool = True,
    hospitals: bool = False,
    posts: Sequence[Posts] = (),
    base: str = "station",
    dots: bool = False,
    vehicles: Mapping[str, str] | None = None,
) -> Legend:
    """The scale, and the marks that the map uses. `vehicles` has further types' names by sign.

    `base` is the word for a site with ambulances.
    """
    steps = "".join(
        f'<span style="min-width:3.6rem;text-align:center;border-top:10px solid {colour};'
        f'padding:1px 4px 0">{html.escape(label)}</span>'
        for colour, label in zip(shading.colours, shading.labels, strict=True)
    )
    box = f"background:#fff;color:{INK};border:1px solid {INK}"
    disc = f"background:{HOSPITAL_COLOUR};color:#fff;border-radius:8px;font-size:0.8em"
    tag = f"background:{VEHICLE_COLOUR};color:{INK};border-radius:4px;font-size:0.85em"
    grey, blank = f"background:{GREY}33;color:{GREY}", np.isnan(shading.values)
    marks = [
        (stations and dots, "font-size:0.8em", "○", base),
        (stations and (changes or not dots), box, "2", f"{base} and its ambulances"),
        (changes, f"{box};border-width:3px;outline:1px solid #fff", "2", "new"),
        (
            changes and closures,
            f"background:{INK};color:#fff;border:1px solid #fff",
            "×",
            "closed" + " to ambulances" * bool(vehicles),
        ),
        *((True, tag, f"1{sign}", name) for sign, name in (vehicles or {}).items()),
        *(
            (True, f"{box};background:{each.colour};border-radius:8px", POST_SIGN, noun)
            for noun, each in {each.noun: each for each in posts if each.sites}.items()
        ),
        (hospitals, disc, HOSPITAL_SIGN, "hospital"),
        (np.any(shading.muted & ~blank), grey, "▪", shading.small),
        (blank.any(), grey, "\N{NO-BREAK SPACE}", shading.blank),
    ]
    shown = tuple((style, sign, meaning) for used, style, sign, meaning in marks if used)
    keys = "".join(
        f'<span><b style="display:inline-block;min-width:16px;padding:0 3px;line-height:14px;'
        f'text-align:center;margin-right:6px;{style}">{sign}</b>{html.escape(meaning)}</span>'
        for style, sign, meaning in shown
    )
    row = "display:flex;flex-wrap:wrap;gap:6px 16px;align-items:center"
    markup = (
        f'<div style="{row};font-size:0.82rem"><div>{html.escape(shading.title)}'
        f'<div style="display:flex">{steps}</div></div><div style="{row}">{keys}</div></div>'
    )
    scale = tuple(zip(shading.colours, shading.labels, strict=True))
    return Legend(markup, shading.title, scale, shown)


def _no_calls(study: Study) -> str:
    narrowed = len(study.standards) > 1 or study.standard.district
    return "no calls under this standard" if narrowed else Shading.blank


def _ranges(breaks: list[str]) -> tuple[str, ...]:
    return (f"< {breaks[0]}", *(f"{a}–{b}" for a, b in pairwise(breaks)), f"≥ {breaks[-1]}")
