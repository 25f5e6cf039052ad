"""A demand scenario in sentences, with the records' trend and the assumed rates."""

from emsplan._util.wording import counted, percent, upper_first
from emsplan.model.demand import ASSUMED_RATES, DemandScenario, DemandSource
from emsplan.present.document import Style

EXAMPLE_GROWTH = DemandScenario("2 % a year, as an example", (DemandSource(growth_per_year=0.02),))
"""The scenario that the dashboard starts with, where the records give no trend."""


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


def development_name(scenario: DemandScenario, at: int) -> str:
    """Its own name, or else one by its first year."""
    source = scenario.developments[at]
    return source.name or "the development" + f" of {source.from_year}" * bool(source.from_year)


def scenario_in_words(scenario: DemandScenario) -> list[str]:
    """A sentence for each source of growth."""
    lines = [_source_in_words(each) for each in scenario.sources]
    if scenario.population:
        districts = {each.district for each in scenario.population} - {""}
        by_age = any(each.age_group for each in scenario.population)
        lines.append(
            "Calls follow the population forecast"
            + f" for {counted(len(districts), 'district')}" * bool(districts)
            + ", at each age group's own rate" * by_age
            + "."
        )
    return lines or ["The calls stay as they are."]


def paces_in_words(scenario: DemandScenario) -> str:
    """What low and high growth stand for."""
    if scenario.margin is None:
        return "For every 100 calls that middle growth adds, low growth adds about 50 and high 150."
    text = f"Low and high growth are {100 * scenario.margin:.1f} points a year less and more."
    return text + " They give a development 50 % and 150 % of its calls." * bool(
        scenario.developments
    )


def _source_in_words(source: DemandSource) -> str:
    where = f"in {source.district}" if source.district else "everywhere"
    if source.lat is not None:
        within = f"within {source.radius_km:g} km of" if source.radius_km else "at"
        where = f"{within} latitude {source.lat:.3f}, longitude {source.lon:.3f}"
    since = f" from {source.from_year}" * bool(source.from_year)
    rate = f"{'grow' if source.growth_per_year >= 0 else 'fall'} by "
    rate += f"{percent(abs(source.growth_per_year))} a year"
    if not source.calls_per_year:
        return f"Calls {where} {rate}{since}."
    name = upper_first(source.name or "a development")
    where = f" {where}" * (not source.name or bool(source.district))
    text = f"{name}{where} brings {source.calls_per_year:,.0f} calls a year{since}."
    return text + f" They then {rate}." * bool(source.growth_per_year)
