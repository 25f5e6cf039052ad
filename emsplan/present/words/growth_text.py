"""What helps a planner to make a demand scenario: the records' trend, and the assumed rates."""

from emsplan._util.wording import percent
from emsplan.model.demand import ASSUMED_RATES, DemandScenario
from emsplan.present.document import Style


def trend_in_words(trend: DemandScenario | None) -> str:
    """The records' own growth with its range, or why there is none."""
    if not trend:
        return "The records give no trend. That takes two years of them, without sudden jumps."
    rate, margin, signed = trend.growth_in(), trend.margin or 0, Style(1, signed=True)
    low, high = (signed.text(100 * (1 + rate) * (1 + each) - 100) for each in (-margin, margin))
    return (
        f"In the records, calls {'grew' if rate >= 0 else 'fell'} by {percent(abs(rate))} a year. "
        f"The trend likely lies between {low} and {high} per cent."
    )


def assumed_rate_in_words(kind: str) -> str:
    """How far to trust one of `ASSUMED_RATES`."""
    return (
        f"The rate of {ASSUMED_RATES[kind]:g} for a {kind} is an assumption, and does not come "
        "from your records. If you know the rate of a similar place, use that."
    )
