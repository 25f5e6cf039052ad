"""Which column plays which role, guessed from English and German headings and from the cells."""

import re
import unicodedata
from collections.abc import Callable, Mapping

import pandas as pd

from emsplan.errors import EmsplanError, Question
from emsplan.ingest.numbers import blank_nothing
from emsplan.ingest.positions import parse_coordinates, split_pairs
from emsplan.ingest.stamps import DAY, split_stamps
from emsplan.ingest.table import Table

ROLES = {
    "received": "Time of the call",
    "date": "Date, if apart from the time",
    "lat": "Latitude or northing",
    "lon": "Longitude or easting",
    "position": "Position in one cell",
    "dispatched": "Time dispatched",
    "en_route": "Time en route",
    "arrived": "Time on scene",
    "cleared": "Time free again",
    "id": "Incident number",
    "priority": "Priority",
    "type": "Call type",
    "unit": "Unit",
    "unit_type": "Unit type",
    "station": "Station",
}

# Patterns are tried in order on the heading's words in lower case, with a blank between them.
_NUMBER = r" ?(?:number|num|nbr|no|nr|nummer|id|key)\b"
_TIMES = {
    "arrived": (
        r"on ?scene|at ?scene|scene arr|\b(?:status|fms|s) ?4\b|(?:einsatz|\bam )(?:ort|stelle)",
        r"arriv|\barr\b|eintreff|eingetroffen|ankunft|vor ort|\bscene",
    ),
    "en_route": (
        r"en ?route|\b(?:status|fms|s) ?3\b|ausr(?:ue|u)ck|ausger|ausfahrt",
        r"responding|activation|\bmobile\b|depart|turn ?out|rolling|abfahrt",
    ),
    "cleared": (
        r"availab|in ?service|\b(?:status|fms|s) ?1\b|einsatzbereit|\bfrei|clear",
        r"clos|complet|finish|\bend|ende\b|abschluss|\b(?:status|fms|s) ?2\b",
    ),
    "dispatched": (r"dispatch|\bdisp\b|alarmier", r"assign|notif|mobilis|alert|alarm|dispo|toned"),
    "received": (
        r"receiv|\brecv|\brcv|eingang|notruf|anruf|pick ?up|psap",
        r"call|meld|annahme",
        r"creat|incident|event|report|open|einsatz|beginn|start",
        r"^(?:date|time|stamp|and|dt|tm|datum|uhr|zeit|stempel|punkt|utc|local|\W)+$",
        r"entry|entered|response|alarm",
    ),
}
_NOT_A_STAGE = (
    r"hosp|destin|transport|klinik|krankenh|\bkh\b|ziel|(?:left|leav|depart)\w* scene|"
    r"updat|modif|birth|geburt"
)
_DURATION = r"second|\bsecs?\b|minute|\bmins?\b|durat|dauer|interval|elapsed|frist|\bto\b"
_PLACES = {
    "lat": (r"\blat(?:itude)?\b|latitude|breite", r"north|hochwert|\bnord|^hoch$", r"\by\b|ycoord"),
    "lon": (
        r"\b(?:lon|lng|long)\b|longitude|l(?:ae|a)nge",
        r"\beast|rechtswert|\bost(?:wert)?\b|^rechts$",
        r"\bx\b|xcoord",
    ),
}
_OTHER_PLACE = r"station|unit|vehicle|hosp|destin|wache|fahrzeug|ziel|klinik"
_LABELS = {
    "id": (
        rf"(?:incident|\binc|einsatz){_NUMBER}",
        rf"(?:call|event|\bcad|case|\brun|auftrags?){_NUMBER}",
        r"^(?:id|incident|event|einsatz|call|nr|no|number|nummer)$",
    ),
    "unit_type": (
        r"(?:unit|vehicle|apparatus|resource|fahrzeug|mittel) ?(?:type?|art|class|kind|category)",
        r"type of (?:unit|vehicle)",
    ),
    "priority": (
        r"^(?:call |incident |einsatz ?)?prio\w*$",
        r"(?:initial|original|dispatch).*(?:prio|severity)",
        r"\bprio|priorit|severity|acuity|urgency|dringlich",
        r"sonder(?:signal|recht)|sosi|triage|response (?:level|mode)",
    ),
    "type": (
        r"^(?:call|incident|event|einsatz)? ?(?:type?|art)$",
        r"(?:call|incident|event) ?type (?:desc|name)",
        r"(?:call|incident|event) ?type|stichwort|einsatzart|meldebild",
        r"problem|nature|complaint|^title$|categor|kategorie|\btype\b",
        r"^desc(?:ription)?$",
    ),
    "unit": (
        rf"^(?:primary |first |responding )?(?:unit|vehicle|apparatus)(?:{_NUMBER}| name)?$",
        r"call ?sign|radio name|rufname|kennung",
        rf"^(?:ambulance|medic|resource|fahrzeug|einsatzmittel|rettungsmittel|rtw)(?:{_NUMBER})?$",
    ),
    "station": (
        r"^(?:station|\w*wache)$",
        r"(?:station|squad|wache|standort)(?!.*\b(?:lat|lon|x\b|y\b))|^base$",
    ),
}
_NOT_A_COUNTED_TIME = (*_PLACES["lat"], *_PLACES["lon"], *_LABELS["id"])
_SAMPLE_CELLS = 200


def words(heading: str) -> str:
    """A heading as plain lower-case words: "OnSceneDt_Tm" -> "on scene dt tm"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", heading)
    folded = unicodedata.normalize("NFKD", spaced.replace("#", " number ").casefold())
    return " ".join(re.findall(r"[a-z0-9]+", folded.encode("ascii", "ignore").decode()))


class Guesser:
    """Hands each column of a table to at most one role."""

    def __init__(self, rows: pd.DataFrame, chosen: Mapping[str, str] | None = None) -> None:
        self.chosen = dict(chosen or {})
        self.rows = rows.iloc[:: max(1, len(rows) // _SAMPLE_CELLS)]
        self.samples: dict[str, pd.Series] = {}
        for heading in rows:
            cells = rows[heading][rows[heading] != ""]
            cells = blank_nothing(cells.iloc[:: max(1, len(cells) // _SAMPLE_CELLS)])
            self.samples[str(heading)] = cells[cells != ""]

    @property
    def columns(self) -> dict[str, str]:
        return {role: heading for role, heading in self.chosen.items() if heading}

    def pick(
        self,
        role: str,
        patterns: tuple[str, ...],
        fits: Callable[[str], bool] = lambda _: True,
    ) -> None:
        """Give the role to the first free column that matches the earliest pattern and fits."""
        if role in self.chosen:
            return
        free = {h: words(h) for h in self.samples if h not in self.chosen.values()}
        for pattern in patterns:
            for heading, text in free.items():
                if re.search(pattern, text) and fits(heading):
                    self.chosen[role] = heading
                    return

    def pick_position(self) -> None:
        """Find a pair of coordinate columns, or a column that holds both."""

        def numeric(heading: str) -> bool:
            return bool(parse_coordinates(self.samples[heading]).notna().any())

        def paired(heading: str) -> bool:
            cells = self.samples[heading]
            if not cells.str.contains(r"\d[^,]*[,; ].*\d").any():
                return False
            return bool(split_pairs(cells)["x"].notna().mean() > 0.5)

        def of_the_call(heading: str) -> bool:
            return not re.search(_OTHER_PLACE, words(heading))

        if self.chosen.get("position"):
            return
        by_hand = self.chosen.get("lat") or self.chosen.get("lon")
        for role, patterns in _PLACES.items():
            self.pick(role, patterns, lambda h: of_the_call(h) and numeric(h) and not paired(h))
            self.pick(role, patterns, lambda h: numeric(h) and not paired(h))
        if not by_hand and not ("lat" in self.columns and "lon" in self.columns):
            self.pick("position", (r"loc|pos|geo|point|[ck]oord|wkt", ""), paired)
        if "position" not in self.columns:  # masked or empty, which the reader will report
            for role, patterns in _PLACES.items():
                self.pick(role, patterns[:1])

    def pick_times(self) -> None:
        """Find the call's time and date and the later stages."""
        kinds = {heading: _time_kind(heading, cells) for heading, cells in self.samples.items()}

        def timed(heading: str) -> bool:
            return kinds[heading] in ("stamp", "clock")

        for role in ("arrived", "en_route", "cleared", "dispatched"):
            self.pick(role, _TIMES[role], timed)
        self.pick("received", (*_TIMES["received"], ""), lambda h: timed(h) and not self._late(h))
        if "received" not in self.chosen and self.chosen.get("dispatched"):
            self.chosen["received"] = self.chosen.pop("dispatched")
        # "Response" is the call in some systems and the unit's departure in others.
        self.pick("en_route", ("response",), lambda h: kinds[h] == "stamp" and self._late(h))
        if kinds.get(self.chosen.get("received", "")) != "stamp":
            self.pick("date", (*_TIMES["received"], ""), lambda h: kinds[h] == "date")
        # Kept out of the labels: "Dispatch Time Primary Unit" is no unit.
        self.samples = {h: cells for h, cells in self.samples.items() if not kinds[h]}

    def _late(self, heading: str) -> bool:
        """Whether the column's times mostly follow dispatch, or else arrival."""
        stage = self.chosen.get("dispatched") or self.chosen.get("arrived")
        if not stage:
            return False
        own, other = (split_stamps(self.rows[h])["clock"] for h in (heading, stage))
        lag = ((own - other) % DAY).dropna()
        return bool(lag.between(1, DAY / 12).mean() > 0.5)


def _time_kind(heading: str, cells: pd.Series) -> str:
    """What most cells hold: a "stamp" (date and time), a "clock", a "date", or "" for none."""
    text = words(heading)
    if re.search(rf"\b{_NUMBER}|nummer|{_NOT_A_STAGE}", text):
        return ""
    named = bool(re.search(r"time|zeit|date|datum|\bdt|epoch|unix|stamp|\bts\b", text))
    spelled = cells.str.contains(r"\d:\d|\d[-./]\w+[-./]\d").mean() > 0.5
    staged = any(re.search(pattern, text) for role in _TIMES for pattern in _TIMES[role])
    if cells.empty or not (named or spelled or (staged and cells.str.len().median() > 6)):
        return ""
    if not (named or spelled) and any(re.search(p, text) for p in _NOT_A_COUNTED_TIME):
        return ""
    parts = split_stamps(cells)
    dated, clocked = parts["a"].notna().mean() > 0.5, (parts["clock"] > 0).mean() > 0.5
    if dated:
        return "stamp" if clocked else "date"
    return "clock" if clocked and not re.search(_DURATION, text) else ""


def guess_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    """Role -> heading for a table of calls; `chosen` overrides the guesses."""
    if unknown := set(chosen) - set(ROLES):
        raise EmsplanError(f"There is no role '{min(unknown)}'. The roles are {', '.join(ROLES)}.")
    rows = table.rows
    guesser = Guesser(rows, {role: _heading(table, role, text) for role, text in chosen.items()})
    guesser.pick_times()
    guesser.pick_position()
    guesser.pick("id", _LABELS["id"], lambda heading: _identifies(rows[heading]))
    for role, patterns in _LABELS.items():
        if role != "id":
            guesser.pick(role, patterns, lambda heading: len(guesser.samples[heading]) > 0)
    return {role: guesser.columns[role] for role in ROLES if role in guesser.columns}


def ask_column(table: Table, role: str, cause: str) -> Question:
    """The question for a role that no column was found for."""
    first = table.rows.iloc[0]
    return Question(
        f"{cause} Which column gives the {ROLES[role].lower()}?",
        f"columns.{role}",
        {str(heading): str(cell)[:40] for heading, cell in first.items()},
    )


def _heading(table: Table, role: str, text: str) -> str:
    if not text or text in table.rows:
        return text
    for heading in table.rows:
        if words(str(heading)) == words(text):
            return str(heading)
    raise ask_column(table, role, f"{table.name} has no column '{text}'.")


def _identifies(cells: pd.Series) -> bool:
    """Whether there are enough distinct values for incident numbers."""
    cells = cells[cells != ""]
    return len(cells) > 0 and cells.nunique() >= len(cells) / 20
