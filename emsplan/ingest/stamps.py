"""One column of dates and times, in any common spelling -> its numeric parts."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from emsplan.ingest.numbers import extract, parse_numbers, to_floats

DAY = 86_400
_EXCEL_DAYS_TO_1970 = 25_569
_MONTH_NAMES = (
    "jan jän|feb|mar mär mrz mae|apr|may mai|jun|jul|aug|sep|oct okt|nov|dec dez"  # English, German
)
_MONTHS = {
    name: str(number)
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
}
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_DATE = (
    r"(?P<a>\d{1,4}|[a-zä]{3,9})(?P<mark>[-./ ]) ?"
    r"(?P<b>\d{1,2}|[a-zä]{3,9})[-./, ]+(?P<c>\d{1,4})"
)
_CLOCK = (
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d{1,2})(?:[:.](?P<second>\d{1,2})(?P<part>[.,:]\d+)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m?\.?|uhr|h)? ?(?P<zone>[a-z]{1,4})?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hour>\d{1,2}?):?(?P<zone_minute>[0134][05])?)?(?: ?[\[(].*)?"
)
_STAMP = rf"^(?:{_DATE}(?:[-t_,;:@ ]+|$))?(?:{_CLOCK})?$"
_RESPELLINGS = (
    (r"[\s\x{a0}\x{202f}]+", " "),
    (r"^'|^=\"|\"$", ""),
    (r"^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? ", ""),
    (r"(\d)(?:st|nd|rd|th)\b", r"\1"),
    (r" (?:at|um|of) ", " "),
    (r"^([a-z]{3})\. ", r"\1 "),
    (r"^(\d{1,2})([a-z]{3})(\d{2,4})", r"\1 \2 \3"),
    (r"^([a-z]{3} \d{1,2}) ([\d:]{5,8})(.*) (\d{4})$", r"\1 \4 \2\3"),
    (r"^(\d{1,2}:[\d:]+(?: ?[ap]m)?),? (.*\d{2})$", r"\2 \1"),
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[t _]?(\d\d:?\d\d)|$)", r"\1-\2-\3 \4"),
    (r"^(\S{6,10}[ t]|)([0-2]\d)([0-5]\d)([0-5]\d)(z|[-+][\d:]+|)$", r"\1\2:\3:\4\5"),
    (r"^(\S{6,10}[ t]|)([0-2]?\d)([0-5]\d)(z|[-+][\d:]+|)$", r"\1\2:\3\4"),
    (r"(^| )(\d{1,2}) ?([ap]m)$", r"\1\2:00 \3"),
)


def split_stamps(text: pd.Series) -> pd.DataFrame:
    """The parts of each stamp, NaN where a cell lacks them.

    `a`, `b`, `c` are the date's numbers. They are year, month and day unless `open`, in which case
    they stand as written and the caller settles their order. `clock` is seconds since midnight and
    `offset` seconds east of UTC.
    """
    text = _pad_clocks(text.str.lower())
    counted = text.str.fullmatch(r"\d{5}(?:[.,]\d+)?|[\d.,]{9,}(?:e\+?\d+)?")
    if text.str.match(r"0[.,]\d{3}").any():
        counted |= text.str.fullmatch(r"0|0[.,]\d+|\d[.,]\d+e-\d+")
    counted &= ~text.str.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d\d{4}(?:\d\d)?|\d\d?\.\d\d?\.\d+")
    if counted.any():
        text = text.mask(counted, _spell_numbers(parse_numbers(text[counted])))
    found = extract(text, _STAMP)
    odd = (found["a"] == "") & (found["hour"] == "") & (text != "")
    if odd.any():
        found.loc[odd] = extract(_respell(text[odd]), _STAMP)
    parts = _date_parts(found).assign(clock=_clock(found), offset=_offset(found))
    parts.loc[(found["hour"] != "") & parts["clock"].isna(), ["a", "b", "c"]] = np.nan
    return parts


def _pad_clocks(text: pd.Series) -> pd.Series:
    """A column of hhmm or hhmmss numbers, whose leading zeros a spreadsheet took, as clocks."""
    if text.empty or not text.str.fullmatch(r"\d{0,6}").all():
        return text
    longest = text.str.len().max()
    if longest not in (4, 6):
        return text
    spelled = text.str.zfill(longest).str.replace(r"(\d\d)", r"\1:", regex=True).str.rstrip(":")
    return spelled.where(text != "", "")


def _respell(text: pd.Series) -> pd.Series:
    cells = pa.array(text, pa.large_string())
    for pattern, replacement in _RESPELLINGS:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return pd.Series(cells.to_pylist(), index=text.index, dtype="str").str.strip()


def _spell_numbers(numbers: pd.Series) -> pd.Series:
    """Excel's days and fractions of a day, and Unix times in s, ms, µs or ns, as ISO text."""
    value = numbers.to_numpy()
    fraction, excel = value < 1, (value > 25_569) & (value < 73_000)
    seconds = np.where(excel, value - _EXCEL_DAYS_TO_1970, np.where(fraction, value, np.nan)) * DAY
    for per_second in (1, 1e3, 1e6, 1e9):
        unix = (value > 6e8 * per_second) & (value < 4e9 * per_second)
        seconds = np.where(unix, value / per_second, seconds)
    iso = np.datetime_as_string(seconds.round().astype("datetime64[s]"))
    text = pd.Series(iso, index=numbers.index, dtype="str")
    text = text.mask(fraction, text.str.slice(11)).mask(~excel & ~fraction, text + "z").str.lower()
    text = text.mask(excel & (value % 1 == 0), text.str.slice(0, 10))
    return text.mask(np.isnan(seconds), "")


def _date_parts(found: pd.DataFrame) -> pd.DataFrame:
    numbers, named = {}, {}
    for part in "abc":
        cells = found[part]
        named[part] = cells.str.contains(r"^\D")
        if named[part].any():
            months = cells.str.slice(0, 3).map(_MONTHS).astype("str").fillna("")
            cells = cells.mask(named[part], months)
        numbers[part] = to_floats(cells).to_numpy()
    a, b, c = numbers.values()
    year_first = (found["a"].str.len() == 4) & ~named["a"]
    year = np.where(c < 100, c + np.where(c < 70, 2000, 1900), c)
    cases = [year_first, named["a"], named["b"]]
    parts = pd.DataFrame(
        {
            "a": np.select(cases, [a, year, year], a),
            "b": np.select(cases, [b, a, b], b),
            "c": np.select(cases, [c, b, a], c),
            "open": ~(year_first | named["a"] | named["b"]) & ~np.isnan(a),
            "dotted": found["mark"] == ".",
        }
    )
    # Spreadsheets and databases put a bare time of day on their day zero.
    day_zero = np.where(parts["open"], year, parts["a"])
    bare = (day_zero == 1899) | (day_zero == 1900)
    parts.loc[bare, ["a", "b", "c"]] = np.nan
    return parts.assign(open=parts["open"] & ~bare)


def _clock(found: pd.DataFrame) -> pd.Series:
    hour, minute = to_floats(found["hour"]), to_floats(found["minute"])
    second = to_floats(found["second"]).fillna(0)
    second += found["part"].str.match(".99")  # a whole second that a float stored just short
    hour = hour.mask((found["half"] == "a") & (hour == 12), 0)
    hour = hour.mask((found["half"] == "p") & (hour < 12), hour + 12)
    # A clock that has 24:15 and never 00:15 counts its hours from 1 to 24, within the same date.
    spelled_24 = (found["half"] == "") & (hour.notna())
    if ((hour == 24) & (minute > 0)).any() and not (spelled_24 & (hour == 0)).any():
        hour = hour.mask(hour == 24, 0)
    valid = (hour <= 24) & (minute < 60) & (second <= 60)
    return (hour * 3600 + minute * 60 + second).where(valid)


def _offset(found: pd.DataFrame) -> pd.Series:
    size = to_floats(found["zone_hour"]) * 3600 + to_floats(found["zone_minute"]).fillna(0) * 60
    offset = size.mask(found["sign"] == "-", -size)
    if (found["zone"] != "").any():
        offset = offset.fillna(found["zone"].map(_ZONE_HOURS).astype(float) * 3600)
    return offset
