"""The records' own trend as a demand scenario."""

from emsplan.model import Study
from emsplan.model.demand import MOST_GROWTH_A_YEAR, DemandScenario, DemandSource
from emsplan.monitor.call_volume import call_volume
from emsplan.monitor.recorded import call_records

TREND_NAME = "Trend of the records"


def trend_scenario(study: Study) -> DemandScenario | None:
    """The yearly growth of all recorded calls, free of the season, with its 95 % range as margin.

    It is the trend that `performance` shows. It is None with under two years of records, and where
    the calls changed so steeply or so unevenly that no scenario could carry it forward.
    """
    every = call_records(study)["time"].notna().to_numpy()
    if not (trend := call_volume(study, every).trend):
        return None
    margin = (trend.high - trend.low) / 2 / (1 + trend.mean)
    if max(abs(trend.mean), margin) > MOST_GROWTH_A_YEAR:
        return None
    growth = DemandSource(growth_per_year=round(trend.mean, 4))
    return DemandScenario(TREND_NAME, (growth,), margin=round(margin, 4))
