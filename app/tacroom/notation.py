"""How figures are written and typed, so that they read the same on screen and in every download."""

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


def fixed(value: float, decimals: int) -> str:
    """With that many decimals and grouped thousands. Halves round away from zero, as in a rule."""
    rounded = _WIDE.quantize(Decimal(f"{value:.15g}"), Decimal(1).scaleb(-max(decimals, 0)))
    text = f"{rounded.copy_abs():,f}"
    return ("−" if rounded < 0 else "") + text.replace(
        ",", "" if rounded.copy_abs() < 10_000 else SPACE
    )


@lru_cache(maxsize=8192)
def figure(value: float | None, digits: int = 4) -> str:
    """To that many significant digits, but never rounding away whole units."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    size = math.floor(math.log10(abs(value)))
    if not -7 < size < 15:
        return f"{value:.{digits}g}"
    text = fixed(value, digits - 1 - size)
    return text.rstrip("0").rstrip(".") if "." in text else text


def exact(value: float | None) -> str:
    """An input as it was given."""
    return figure(value, 12)


def plain(value: float | None) -> str:
    """For a field or a file: reads back as the same number."""
    return "" if value is None else repr(float(value)).removesuffix(".0")


def amount(value: float, decimals: int, unit: str) -> str:
    """A TAC with its unit. A figure set by hand keeps any further decimals that it has."""
    text = fixed(value, decimals) if round(value, max(decimals, 0)) == value else exact(value)
    return f"{text}{SPACE}{unit}" if unit else text


def percent(share: float, signed: bool = True, decimals: int = 1) -> str:
    text = fixed(100 * share, decimals)
    return f"{'+' if signed and share > 0 and text.strip('0.') else ''}{text}%"


def listing(items: Iterable[str]) -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def year_spans(years: Iterable[int]) -> str:
    """2003–2005 and 2009."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return listing(str(first) if first == last else f"{first}–{last}" for first, last in runs)


def typed_number(text: str, what: str) -> float:
    """A number from a field or an option. A comma is a decimal comma unless it could group thousands."""
    bare = text.strip().replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", bare):
        whole, decimal = bare.replace(",", ""), plain(float(bare.replace(",", ".")))
        raise InputError(
            f"{what}: {bare} can be read in two ways. Write {whole}, or {decimal} if the comma is a decimal mark."
        )
    if re.fullmatch(r"[+-]?\d{1,3}(\s\d{3})+([.,]\d*)?", bare):
        bare = re.sub(r"\s", "", bare)
    if re.fullmatch(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", bare):
        value = float(bare.replace(",", "."))
        if math.isfinite(value):
            return value
    if re.fullmatch(r"[\d.,]+ ?%", bare):
        raise InputError(f"{what}: write a share as a fraction, such as 0.05 for 5%.")
    raise InputError(
        f"{what}: “{text[:40]}” is not a number." if bare else f"{what}: give a number."
    )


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
