"""What has changed in new calls, for a reader and for a program."""

from dataclasses import asdict
from typing import Any

from emsplan.model import Study
from emsplan.monitor.drift import Drift
from emsplan.present.document import Section, Text
from emsplan.present.words import drift_text as text


def drift_section(study: Study, drift: Drift) -> Section:
    """The finding, each change with its cost, and what was compared."""
    blocks = [
        Text(text.drift_headline(study, drift), "lead"),
        *(Text(text.change_in_words(study, each), "item") for each in drift.changes),
        Text("" if drift.changes else text.visible_in_words(study, drift)),
        Text(text.comparison_in_words(study, drift), "note"),
    ]
    return Section("What has changed", blocks, "Changes")


def drift_facts(drift: Drift) -> list[dict[str, Any]]:
    """The JSON list `drift`."""
    return [
        {
            "what": each.what,
            "before": each.before,
            "after": each.after,
            "scope": each.scope,
            "where": each.where or None,
            "apart": [name for _, name in each.apart],
            "calls": each.calls,
            "standard": each.standard
            and asdict(each.standard) | {"priorities": list(each.standard.priorities)},
            "late_calls": each.late_calls,
            "mean_seconds": each.seconds,
            "cost_from": each.basis,
            "causes": list(each.causes),
        }
        for each in drift.changes
    ]
