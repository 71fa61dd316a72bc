"""Text that is really numbers, as spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from .._base.warnings import warn_caller

_MANY = 10  # Fewer, such as "1" to "5", may well be meant as categories.
# The first are gaps wherever they stand. The others may be the name of a level.
_GAPS = {"?", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL", "null"}
_GAPS_AMONG_NUMBERS = _GAPS | {"", "-", "--", ".", "na", "nan", "None", "#DIV/0!", "#VALUE!"}
_ORNAMENTS = re.compile(r"^[($€£¥₹\s]+|[)%$€£¥₹\s]+$|(?<=^[-+])[$€£¥₹]|(?<=\d)['\s](?=\d{3})")
_WITH_POINT = re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d+)?")
_WITH_COMMA = re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?")


def read_numerals(items: Iterable[object]) -> dict[object, float]:
    """The value of each that is a numeral, and NaN for each that stands for a gap.

    A comma is the decimal mark only if that explains more of them. A percentage keeps its size.
    """
    texts = {item: item.strip() for item in items if isinstance(item, str)}
    by_point: dict[object, float] = {}
    by_comma: dict[object, float] = {}
    for item, text in texts.items():
        bare = _ORNAMENTS.sub("", text.replace("\N{MINUS SIGN}", "-"))
        sign = -1 if text.startswith("(") else 1
        if not re.match(r"[-+]?[.,]?\d", bare):
            continue
        if _WITH_POINT.fullmatch(bare):
            by_point[item] = sign * float(bare.replace(",", ""))
        if _WITH_COMMA.fullmatch(bare):
            by_comma[item] = sign * float(bare.replace(".", "").replace(",", "."))
    gaps = {item: float("nan") for item, text in texts.items() if text in _GAPS_AMONG_NUMBERS}
    return max(by_point, by_comma, key=len) | gaps


def warn_of_numerals(label: object, levels: Collection[object]) -> bool:
    """One "n/a" in a file makes text of a column of numbers. It returns whether it warned."""
    digits = sum(isinstance(item, str) and not item[:1].isalpha() for item in levels)
    found = read_numerals(levels if digits > 0 else _GAPS.intersection(levels))
    gaps = [item for item, value in found.items() if value != value]
    numerals = len(found) - len(gaps)
    if numerals > max(_MANY, len(levels) / 2) or (numerals and gaps and len(found) == len(levels)):
        example = gaps[0] if gaps else next(iter(found))
        warn_caller(
            f"the column {label!r} is text, though most of it looks like numbers: it has "
            f"{example!r}; convert it, or pass kinds={{{label!r}: 'number'}}, or 'category' if "
            "that is what it is"
        )
    elif marks := [item for item in gaps if str(item).strip() in _GAPS]:
        warn_caller(
            f"the column {label!r} has the level {marks[0]!r}, which is kept, and is not taken for "
            f"a gap; replace it with a missing value, or pass kinds={{{label!r}: 'category'}}"
        )
    return numerals > len(levels) / 2
