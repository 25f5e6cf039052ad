"""How priorities and vehicle types differ from the main fit, in words."""

from statistics import fmean

from emsplan._util.wording import listed, minutes, percent, upper_first
from emsplan.model import Distribution, Study
from emsplan.model.vehicle import ResponderTiming, TierTiming

_NOTICEABLE_SECONDS = 30
_NOTICEABLE_OF_A_JOB = 120
_NOTICEABLE_OF_A_DRIVE = 0.03


def relative_timing_in_words(study: Study) -> list[str]:
    """A sentence for each priority, tier and responder of which anything is fitted."""
    timing = study.timing
    parts = {
        f"Priority {each.priority}": _start(each.travel_factor, "that", each.pre_travel_delay)
        for each in timing.priorities
    }
    parts |= {f"{each.vehicle} at priority {each.priority}": _tier(each) for each in timing.tiers}
    lines = [f"{whose}: {listed(terms)}." for whose, terms in parts.items() if terms]
    return lines + [_responder(each) for each in timing.responders if each.fitted]


def _start(travel_factor: float, whose: str, delay: Distribution | None) -> list[str]:
    """A factor of exactly 1 was not fitted."""
    terms = [f"drives take {percent(travel_factor, 0)} of {whose} time"] * (travel_factor != 1)
    return [*terms, f"the pre-travel delay is {minutes(delay.mean)}"] if delay else terms


def _tier(own: TierTiming) -> list[str]:
    terms = []
    if abs(longer := own.service_seconds) >= _NOTICEABLE_OF_A_JOB:
        more = "more" if longer > 0 else "less"
        terms.append(f"jobs last {minutes(abs(longer))} {more} than the average")
    if abs(own.travel_factor - 1) >= _NOTICEABLE_OF_A_DRIVE:
        terms += _start(own.travel_factor, "the priority's", None)
    return terms


def _responder(own: ResponderTiming) -> str:
    text = (
        f"{own.vehicle}: asked for on {percent(own.request_share, 0)} of its priorities' calls"
        f"{_call_out(own)}, and on scene for {minutes(own.on_scene.mean)}."
    )
    terms = _start(own.travel_factor, "an ambulance's", own.pre_travel_delay)
    if travel := own.travel:
        factor = fmean(each.mean for each in travel.travel_factor_by_hour)
        slope = travel.deterministic_slope + travel.stochastic_slope * factor
        fixed = minutes(travel.fixed_travel_seconds * factor)
        terms = [f"drives take {fixed} plus {percent(slope, 0)} of the road time", *terms]
    return f"{text} {upper_first(listed(terms))}." if terms else text


def _call_out(own: ResponderTiming) -> str:
    rules = []
    if own.radius_seconds is not None:
        rules.append(f"within {minutes(own.radius_seconds)} of road time")
    if (lead := own.lead_seconds) is not None:
        rules.append(
            f"at least {minutes(lead)} nearer than the ambulance"
            if lead >= _NOTICEABLE_SECONDS
            else f"at most {minutes(-lead)} farther than the ambulance"
            if lead <= -_NOTICEABLE_SECONDS
            else "nearer than the ambulance"
        )
    return f", sent only if {' and '.join(rules)}" * bool(rules)
