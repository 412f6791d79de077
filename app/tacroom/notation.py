"""How figures are written and typed, so that they read the same on screen and in downloads."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

from tacroom.errors import InputError

SPACE = "\u00a0"
FIRST_YEAR, LAST_YEAR = 1800, 2200
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)
_COMMA_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")  # 1,500
_GROUPED_BY_SPACES = re.compile(r"[+-]?\d{1,3}(\s\d{3})+([.,]\d*)?")  # 31 500
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_PERCENTAGE = re.compile(r"[\d.,]+ ?%")


def fixed(value: float, decimals: int) -> str:
    """Write a number with that many decimals. Halves round away from zero, as in a rule."""
    last_place = Decimal(1).scaleb(-max(decimals, 0))
    # Fifteen digits drop the binary noise that would put 2.675 just below its half.
    rounded = _WIDE.quantize(Decimal(f"{value:.15g}"), last_place)
    size = rounded.copy_abs()
    thousands_mark = SPACE if size >= 10_000 else ""
    text = f"{size:,f}".replace(",", thousands_mark)
    return f"−{text}" if rounded < 0 else text


@lru_cache(maxsize=8192)
def figure(value: float | None, digits: int = 4) -> str:
    """Write a number to that many significant digits, but never round away whole units."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -7 < magnitude < 15:
        return f"{value:.{digits}g}"
    text = fixed(value, digits - 1 - magnitude)
    if "." in text:
        return text.rstrip("0").rstrip(".")
    return text


def exact(value: float | None) -> str:
    """Write an input as it was given."""
    return figure(value, 12)


def plain(value: float | None) -> str:
    """Write a number for a field or a file, so that it reads back as the same number."""
    if value is None:
        return ""
    return repr(float(value)).removesuffix(".0")


def amount(value: float, decimals: int, unit: str) -> str:
    """Write a TAC with its unit. A figure set by hand keeps any further decimals that it has."""
    is_rounded = round(value, max(decimals, 0)) == value
    text = fixed(value, decimals) if is_rounded else exact(value)
    if not unit:
        return text
    return f"{text}{SPACE}{unit}"


def percent(share: float, signed: bool = True, decimals: int = 1) -> str:
    text = fixed(100 * share, decimals)
    reads_as_zero = not text.strip("0.")
    if signed and share > 0 and not reads_as_zero:
        return f"+{text}%"
    return f"{text}%"


def listing(items: Iterable[str]) -> str:
    """Join words as a sentence does: "a, b and c"."""
    words = list(items)
    if not words:
        return ""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def year_spans(years: Iterable[int]) -> str:
    """Write years with each unbroken run as a span: "2003–2005 and 2009"."""
    distinct = set(years)
    spans = []
    for first in sorted(distinct):
        if first - 1 in distinct:
            continue
        last = first
        while last + 1 in distinct:
            last += 1
        spans.append(str(first) if first == last else f"{first}–{last}")
    return listing(spans)


def typed_number(text: str, what: str) -> float:
    """Read a number from a field or an option, which `what` names in a refusal.

    A comma is a decimal comma, unless it could as well group thousands.
    """
    bare = text.strip().replace("−", "-")
    if not bare:
        raise InputError(f"{what}: give a number.")
    if _COMMA_EITHER_WAY.fullmatch(bare):
        as_whole = bare.replace(",", "")
        as_decimal = plain(float(bare.replace(",", ".")))
        raise InputError(
            f"{what}: {bare} can be read in two ways. "
            f"Write {as_whole}, or {as_decimal} if the comma is a decimal mark."
        )
    if _GROUPED_BY_SPACES.fullmatch(bare):
        bare = re.sub(r"\s", "", bare)
    if _NUMBER.fullmatch(bare):
        value = float(bare.replace(",", "."))
        if math.isfinite(value):
            return value
    if _PERCENTAGE.fullmatch(bare):
        raise InputError(f"{what}: write a share as a fraction, such as 0.05 for 5%.")
    raise InputError(f"{what}: “{text[:40]}” is not a number.")


def checked_year(year: int | str, what: str = "The year") -> int:
    text = str(year).strip()
    if not (re.fullmatch(r"[0-9]{4}", text) and FIRST_YEAR <= int(text) <= LAST_YEAR):
        raise InputError(
            f"{what} must lie between {FIRST_YEAR} and {LAST_YEAR}, and “{text[:20]}” does not."
        )
    return int(text)


def day(time: datetime) -> str:
    time = time.astimezone(UTC)
    return f"{time.day} {time:%B %Y}"


def moment(time: datetime) -> str:
    return f"{day(time)}, {time.astimezone(UTC):%H:%M} UTC"
