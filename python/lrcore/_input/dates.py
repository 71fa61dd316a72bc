"""Dates that are written as text. They are read only where they can mean one thing."""

from __future__ import annotations

import re
import warnings
from typing import Any, NamedTuple

import numpy as np

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATES = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.]\d{4}",
    r"\d\d?[-/]\d\d?[-/]\d\d|\d\d\.\d\d\.\d\d",  # But 1.2.10 is a version.
    r"(?:1[6-9]|2[0-2])\d\d[-/](?:0[1-9]|1[0-2])|\d\d?/(?:19|20)\d\d",
    r"\d{4}[- ]?q[1-4]",
    rf"\d\d?[- /.]+{_MONTH}[- /,]+\d\d(?:\d\d)?|{_MONTH} \d\d?,? \d{{4}}",
    rf"{_MONTH}[- /]\d{{4}}|\d{{4}}[- /]{_MONTH}(?:[- /]\d\d?)?",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_STAMP = re.compile(rf"{_WEEKDAY}({'|'.join(_DATES)})(?:(?:t|,? +)(\d\d?:\d\d.*))?", re.I)
_ZONE = re.compile(r"(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)$", re.I)
_MONTHS = "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"
# A month's name has been turned into M and its number, so that no locale is consulted.
_SPELLINGS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y"),
    *("%d M%m %Y", "%d M%m %y", "M%m %d %Y", "M%m %Y", "%Y M%m", "%Y M%m %d"),
)
_CENTURY_SPAN = (
    50  # Years of two digits that seem so far apart may have crossed into another century.
)
_SAMPLE = 20  # Text is not examined further unless most of its first so many items look like dates.


class Dates(NamedTuple):
    stamps: Any = None  # A pandas.DatetimeIndex, or None if there is a doubt.
    spelling: str | None = None
    doubt: str | None = None


def read_dates(index: Any, preferred: str | None = None) -> Dates | None:
    """None unless these labels are text that looks like dates. ``preferred`` settles a doubt."""
    import pandas

    if index.nlevels > 1 or index.dtype.kind not in "OU":
        return None
    first = index[: _SAMPLE**2].dropna()[:_SAMPLE].tolist() or index.dropna()[:_SAMPLE].tolist()
    alike = sum(isinstance(item, str) and bool(_STAMP.fullmatch(item.strip())) for item in first)
    if 2 * alike <= len(first):
        return None
    codes, distinct = pandas.factorize(index)
    texts = [str(item).strip() for item in distinct]
    matches = [_STAMP.fullmatch(text) for text in texts]
    if odd := [text for text, match in zip(texts, matches, strict=True) if text and not match]:
        return Dates(doubt=f"{odd[0]!r} is not a date")
    day_codes, days = pandas.factorize(np.array([each and each[1] for each in matches], object))
    found = _days(days.tolist(), preferred)
    if found.doubt:
        return found
    stamps = found.stamps.take(day_codes, fill_value=pandas.NaT)
    clocks = [each[2] or "" if each else "" for each in matches]
    if any(clocks) and (stamps := _with_clocks(stamps, clocks)) is None:
        return Dates(doubt=f"its times, such as {max(clocks)!r}, cannot all be read in one way")
    return Dates(stamps.take(codes, fill_value=pandas.NaT), found.spelling)


def dates_of_digits(index: Any) -> Any:
    """Integers such as 20240131 or 202401 as dates, or None if any is not one."""
    import pandas

    known = index.dropna()
    for spelling, unit in (("%Y%m%d", 10_000), ("%Y%m", 100)):
        if len(known) and known.min() >= 1800 * unit and known.max() < 2200 * unit:
            text = index.map(lambda number: f"{number:.10g}", na_action="ignore")
            stamps = pandas.to_datetime(text, format=spelling, errors="coerce")
            return stamps if stamps.notna().sum() == len(known) else None
    return None


def _days(texts: list[str], preferred: str | None) -> Dates:
    import pandas

    plain = pandas.Index([_plain(text) for text in texts], dtype=object)
    tried = {each: pandas.to_datetime(plain, format=each, errors="coerce") for each in _SPELLINGS}
    # pandas lets %Y take fewer digits than four.
    has_century = all(re.search(r"\d{4}", text) for text in plain)
    tried = {each: days for each, days in tried.items() if ("%Y" in each) == has_century}
    readings = {each: days for each, days in tried.items() if not days.hasnans}
    if not readings:
        wrong = min((days.isna() for days in tried.values()), key=np.count_nonzero)
        return Dates(doubt=f"{texts[wrong.argmax()]!r} is not a date in the form of the others")
    spelling = preferred if preferred in readings else next(iter(readings))
    days = readings[spelling]
    for other in () if spelling == preferred else readings.values():
        if (differs := other != days).any():
            k = differs.argmax()
            return Dates(doubt=f"{texts[k]!r} may be {days[k]:%Y-%m-%d} or {other[k]:%Y-%m-%d}")
    if not has_century and days.max().year - days.min().year > _CENTURY_SPAN:
        return Dates(doubt=f"the century of {texts[days.argmax()]!r} is not known")
    return Dates(days, spelling)


def _plain(text: str) -> str:
    text = re.sub(r"q([1-4])", lambda found: f" {3 * int(found[1]) - 2}", text.lower())
    text = re.sub(_MONTH, lambda found: f"M{_MONTHS.index(found[0][:3]) + 1}", text)
    return re.sub(r"[-/., ]+", " ", text)


def _with_clocks(days: Any, clocks: list[str]) -> Any:
    """None if they cannot be read, or if only some have a zone."""
    import pandas

    codes, distinct = pandas.factorize(np.array(clocks, object))
    zoned = {bool(_ZONE.search(each)) for each in distinct if each}
    midnight = "2000-01-01"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns of a zone that it does not know.
        texts = [f"{midnight} {each}".upper() for each in distinct]
        times = pandas.to_datetime(texts, format="mixed", utc=True, errors="coerce")
    if len(zoned) > 1 or times.hasnans:
        return None
    stamps = days + (times.tz_localize(None) - pandas.Timestamp(midnight))[codes]
    return stamps.tz_localize("UTC") if True in zoned else stamps
