"""The year and the scenario that a result is for, where it is not for the recorded calls."""

from typing import Any

from emsplan._util.wording import percent
from emsplan.model import Study
from emsplan.score.future_demand import calls_a_year


def forecast_in_words(study: Study) -> str:
    """What stands above the figures of a future year. Empty for the recorded calls."""
    if not (forecast := study.forecast):
        return ""
    calls = calls_a_year(study)
    change = calls / calls_a_year(study.as_recorded) - 1
    against = f"{percent(abs(change), 0)} {'more' if change > 0 else 'fewer'} than"
    return (
        f"These figures are for {forecast.year}, under the scenario “{forecast.scenario}”. It "
        f"expects {calls:,.0f} calls a year, which is "
        f"{against if abs(change) >= 0.005 else 'about as many as'} in the records. Today's plan "
        "is simulated on those calls too."
    )


def forecast_facts(study: Study) -> dict[str, Any]:
    """The keys `year` and `demand` of `--json`. Empty for the recorded calls."""
    forecast = study.forecast
    return {"year": forecast.year, "demand": forecast.scenario} if forecast else {}
