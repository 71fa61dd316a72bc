"""Time zones and periods, by names that do not depend on the version of pandas."""

import datetime
import os
import re
import zoneinfo
from typing import Any

import dateutil.tz
import pandas

from ..._base.warnings import warn_caller

_RENAMED_IN_PANDAS_2_2 = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def period_name(frequency: str) -> str:
    """As the installed pandas spells it, whichever version wrote it."""
    names = _RENAMED_IN_PANDAS_2_2
    if pandas.__version__.startswith("2.1."):
        names = {new: old for old, new in names.items()}
    return re.sub(r"^(\d*)([A-Za-z]+)", lambda x: x[1] + names.get(x[2], x[2]), frequency)


def encode_zone(zone: datetime.tzinfo | None) -> list[Any] | None:
    if zone is None:
        return None
    library = type(zone).__module__.partition(".")[0]
    if isinstance(zone, dateutil.tz.tzlocal):
        return ["dateutil", "local"]
    if isinstance(zone, dateutil.tz.tzutc):
        return ["dateutil", "utc"]
    if isinstance(zone, dateutil.tz.tzfile):
        name = name_of_zone_file(vars(zone)["_filename"])
    else:
        name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name:
        return [library if library in ("dateutil", "pytz") else "zoneinfo", "named", name]
    offset = zone.utcoffset(None)
    if offset is None:
        raise TypeError(
            f"the time zone {zone!r} has no name to be saved by; convert the labels with "
            "tz_convert, to 'UTC' or a name such as 'Europe/London'"
        )
    return [library, "fixed", offset.total_seconds(), zone.tzname(None)]


def decode_zone(stored: list[Any] | None) -> Any:
    if stored is None:
        return None
    library, kind, *rest = stored
    if kind in ("local", "utc"):
        return dateutil.tz.tzlocal() if kind == "local" else dateutil.tz.tzutc()
    if kind == "fixed":
        return _fixed_zone(library, *rest)
    zone = named_zone(library, *rest)
    if zone is None:
        warn_caller(f"this machine has no time zone {rest[0]!r}, so the labels are given in UTC")
    return zone or datetime.timezone.utc


def name_of_zone_file(path: str) -> str | None:
    if not os.path.isabs(path):
        return path
    found = (re.search(r"zoneinfo[^/]*/(.+)", each) for each in (path, os.path.realpath(path)))
    return next((match[1] for match in found if match), None)


def named_zone(library: str, name: str) -> Any:
    if not re.fullmatch(r"[\w+-]+(/[\w+-]+)*", name):  # dateutil would open any path.
        return None
    try:
        if library == "dateutil":
            return dateutil.tz.gettz(name)
        if library == "pytz":  # It is what a name means to pandas 2, and pandas 3 has dropped it.
            return pandas.DatetimeTZDtype(tz=name).tz
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _fixed_zone(library: str, seconds: float, name: str | None) -> Any:
    offset = datetime.timedelta(seconds=seconds)
    if library == "dateutil":
        return dateutil.tz.tzoffset(name, offset)
    plain = datetime.timezone(offset)
    return plain if name in (None, plain.tzname(None)) else datetime.timezone(offset, str(name))
