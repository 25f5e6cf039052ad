"""Did it work? In sentences and as a table."""

import math

import pandas as pd

from emsplan._util.wording import UNKNOWN, counted, date, listed, percent, points, ranged
from emsplan.planning.realised_change import Finding, RealisedChange
from emsplan.study import Study

_FINDINGS: dict[Finding, str] = {
    "as_predicted": "The change turned out as predicted.",
    "better": "The change turned out better than predicted.",
    "worse": "The change turned out worse than predicted.",
    "too_few_calls": "The calls are too few to tell how the change turned out.",
}
_KINDS = {"closed": "closed", "new": "new", "staffing": "restaffed"}


def finding_in_words(change: RealisedChange) -> str:
    """Whether the record bears the prediction out."""
    return _FINDINGS[change.finding]


def realised_in_words(change: RealisedChange) -> list[str]:
    """The recorded change beside the predicted one, and what it is net of."""
    kinds = change.areas["change"].value_counts()
    stations = listed([counted(n, f"{_KINDS[str(kind)]} station") for kind, n in kinds.items()])
    observed, test = change.observed, change.test
    recorded = (
        f"coverage changed by {ranged(observed)}"
        if math.isfinite(observed.mean)
        else "too few calls were recorded"
    )
    net = (
        f"Both are net of the rest of the city, which changed by {points(change.in_the_rest)}."
        if change.is_net
        else "Hardly any area was left as it was, so the record includes any general trend."
    )
    return [
        f"In the {'area' if len(change.areas) == 1 else 'areas'} of {stations}, {recorded} in the "
        f"calls from {date(test.first)} to {date(test.last)}. "
        f"From the earlier calls alone, the model predicts {ranged(change.predicted)}.",
        net,
    ]


def realised_table(study: Study, change: RealisedChange) -> pd.DataFrame:
    """A row for each affected area, the largest predicted loss first."""

    def in_points(difference: float, margin: float = math.nan) -> str:
        known = math.isfinite(difference)
        return points(difference, margin).removesuffix("points").strip() if known else UNKNOWN

    areas = change.areas.sort_values("predicted")
    rows = [
        {
            "Area of": study.sites.label(site),
            "Station": _KINDS[row["change"]],
            "Later calls": f"{row['calls']:,}",
            "Before": percent(row["before"], 0),
            "After": percent(row["after"], 0),
            "Recorded, points": in_points(row["observed"], row["margin"]),
            "Predicted, points": in_points(row["predicted"]),
        }
        for site, row in zip(areas.index.tolist(), areas.to_dict("records"), strict=True)
    ]
    return pd.DataFrame(rows)
