"""What has changed in new calls, in words."""

from emsplan._util.wording import counted, date, listed, lower_first, minutes, percent, upper_first
from emsplan.model import Study
from emsplan.monitor.drift import Change, Drift
from emsplan.monitor.drift_measures import Scope, What
from emsplan.monitor.recorded import records_transport
from emsplan.present.words.standards_text import standard_in_words

_NAMES: dict[What, str] = {
    "calls": "the number of calls",
    "in_time": "the response time",
    "call_handling": "call handling",
    "turnout": "turnout",
    "travel": "travel",
    "on_scene": "time on scene",
    "handover": "handover",
}
_PLACES: dict[Scope, str] = {
    "service": "",
    "district": "in {}",
    "area": "in the area of station {}",
    "hospital": "at {}",
    "station": "at station {}",
    "vehicle": "for vehicles of type {}",
    "priority": "for calls of priority {}",
}
_SHARE = "the share of calls in time"
_LONG_SECONDS = 180


def drift_headline(study: Study, drift: Drift) -> str:
    """The finding in one sentence."""
    if not drift.history:
        return "There is nothing to compare these calls with."
    if not drift.visible:
        return "These calls are too few to tell whether anything has changed."
    if not drift.changes:
        return "Nothing has changed by more than chance and the usual ups and downs."
    names = list(
        dict.fromkeys(_SHARE if e.is_share else _name(study, e.what) for e in drift.changes)
    )
    return f"{upper_first(listed(names))} {'has' if len(names) == 1 else 'have'} changed."


def change_in_words(study: Study, change: Change) -> str:
    """What changed, where and by how much, and then its cost or its cause."""
    then = "is usual for the time of year" if change.seasonal else "in the months before"
    where, up = _where(change), change.after > change.before
    size = abs(change.after - change.before)
    opening = f"{upper_first(where)}, " if where else ""
    if change.what == "calls":
        growth = f"{percent(size / change.before, 0)} " if change.before else ""
        digits = int(min(change.before, change.after) < 100)
        said = (
            f"there were {growth}{'more' if up else 'fewer'} calls than {then} "
            f"({change.after:,.{digits}f} a day, against {change.before:,.{digits}f})."
        )
    elif change.is_share:
        said = (
            f"{percent(change.after)} of calls were reached in time, which is "
            f"{'more' if up else 'less'} than {then} ({percent(change.before)})."
        )
    else:
        subject = "the mean response" if change.standard else _name(study, change.what)
        long = change.what in ("on_scene", "handover")
        both = [
            minutes(e) if long else f"{e:.0f}\N{NO-BREAK SPACE}s"
            for e in (change.after, change.before)
        ]
        size = size if long else abs(round(change.after) - round(change.before))
        said = (
            f"{subject} was {_duration(size)} {'longer' if up else 'shorter'} than {then} "
            f"({both[0]}, against {both[1]})."
        )
    sentences = [upper_first(opening + said), _cost(study, change), *_causes(study, change)]
    if change.standard and len(study.all_standards) > 1:
        sentences.append(f"This standard is for {_for_whom(change)}.")
    return " ".join(sentences)


def comparison_in_words(study: Study, drift: Drift) -> str:
    """What was compared with what, and what could not be."""
    if not (drift.history and drift.period):
        return "It takes at least two weeks of earlier calls to tell what has changed."
    (first, last), (start, end) = drift.period, drift.history
    lines = [
        f"The calls of {date(first)} to {date(last)} were compared with those of {date(start)} to "
        f"{date(end)}.",
        "The season is allowed for, by the same months of an earlier year."
        if drift.seasonal
        else "The season could not be allowed for, as that takes a year of earlier calls.",
    ]
    if drift.not_compared:
        names = upper_first(listed([_name(study, each) for each in drift.not_compared]))
        lines.append(
            f"{names} could not be compared. The new calls are too few, lack the time stamps, or "
            "record them in another way."
        )
    return " ".join(lines)


def visible_in_words(study: Study, drift: Drift) -> str:
    """Roughly how large a change of the whole service would have been named."""
    sizes = []
    for what, size in drift.visible:
        if what == "calls":
            sizes.append(f"{percent(size, 0)} in the number of calls")
        elif what == "in_time" and not study.standard.is_mean:
            sizes.append(f"{100 * size:.1f} points in the share in time")
        else:
            sizes.append(f"{_duration(size)} in {_name(study, what)}")
    if not sizes:
        return ""
    return (
        "A small change can go unnoticed. Across the whole service, the smallest that would "
        f"probably be noticed is about {listed(sizes)}. "
        "A change in only one part of the service has to be larger."
    )


def _name(study: Study, what: What) -> str:
    if what == "on_scene" and not records_transport(study):
        return "the time from arrival until free"
    return _NAMES[what]


def _for_whom(change: Change) -> str:
    assert change.standard
    return lower_first(standard_in_words(change.standard))


def _where(change: Change) -> str:
    if change.apart:
        return f"except {listed([_PLACES[scope].format(name) for scope, name in change.apart])}"
    return _PLACES[change.scope].format(change.where)


def _duration(seconds: float) -> str:
    if seconds < _LONG_SECONDS:
        return counted(round(seconds), "second")
    return f"{seconds / 60:.1f} minutes"


def _cost(study: Study, change: Change) -> str:
    if change.basis == "unknown":
        return "What that did to response times cannot be told."
    if change.basis == "off_the_clock":
        return "The standard's clock does not count that time."
    opening = "By simulation, that" if change.basis == "simulation" else "That"
    cost, under = change.cost, " under the chosen standard" * (len(study.all_standards) > 1)
    under *= not change.standard
    # The workload cannot help by growing, so such a result of the simulation is its noise.
    if abs(cost) < 1 or (change.late_calls is not None and (cost > 0) != change.is_worse):
        return f"{opening} made hardly any difference{under}."
    if change.seconds is not None:
        way = "longer" if cost > 0 else "shorter"
        return (
            f"{opening} made the service's mean response about {_duration(abs(cost))} {way}{under}."
        )
    calls = int(float(f"{abs(cost):.2g}") + 0.5)
    number = f"{calls:,} {'more' if cost > 0 else 'fewer'} call{'s' * (calls != 1)}"
    if change.standard:
        return f"That is about {number.replace(' call', ' late call')} in all."
    return f"{opening} made about {number} late{under}."


def _causes(study: Study, change: Change) -> list[str]:
    if not change.standard:
        return []
    if not change.causes:
        return ["The records do not show which part of the response explains it."]
    return [f"It comes mainly from {listed([_name(study, each) for each in change.causes])}."]
