"""The standards, and how a plan fares under them, in words."""

from emsplan._util.wording import upper_first
from emsplan.model import Standard, Study
from emsplan.present.units import shares_of, units_for, units_of
from emsplan.score.standards import Attainment

STATUS = {"above": "Met", "below": "Missed", "too_close": "Too close to call"}


def standard_in_words(standard: Standard) -> str:
    """For example "priority 1 calls in Old Town: 90 % within 8 minutes"."""
    return units_for(standard).standard_name


def against_target(attained: Attainment) -> str:
    """For example "above the 90 % target" or "within the target of 7 minutes"."""
    units = units_for(attained.standard)
    if attained.status == "too_close":
        return f"too close to {units.target_name} to call"
    return f"{units.standing[attained.status]} {units.target_name}"


def attainment_in_words(attained: Attainment) -> str:
    """For example "Priority 2 calls: 90 % within 15 minutes. Met, with 96.4 %."."""
    standard = attained.standard
    figure = units_for(standard).figure(attained.figure.mean)
    return f"{upper_first(standard_in_words(standard))}. {STATUS[attained.status]}, with {figure}."


def view_in_words(study: Study, *, shares: bool = False) -> str:
    """What the chosen standard's figure means, or with `shares`, what "in time" does.

    It is empty where the study's only standard is a share of all calls.
    """
    units = shares_of(study) if shares else units_of(study)
    obvious = len(study.standards) < 2 and units.calls == "calls"
    return "" if obvious and units_of(study) == shares_of(study) else units.meaning


def uncounted_in_words(study: Study) -> str:
    """Whom a table of gains and losses leaves out. Empty if no district and no standard's call."""
    counted = study.calls.scored
    if not study.standard.district and not any(
        (study.calls_under(each) & ~counted).any() for each in study.standards
    ):
        return ""
    others = "Other calls and other districts" if study.standard.district else "Other calls"
    return f"Only {units_of(study).calls} are counted here. {others} may lose."


def tested_in_words(study: Study) -> str:
    """Which calls a back-test's checks describe. Empty where those are the only ones scored."""
    fitted = shares_of(study.for_fit)
    if study.all_standards == (study.for_fit.standard,) and fitted == units_of(study):
        return ""
    first = " for the first arrival" * any(each.vehicle for each in study.standards)
    return (
        f"The model is fitted and graded on {fitted.calls}, with a limit of "
        f"{fitted.limit}{first}, whichever standard is chosen."
    )
