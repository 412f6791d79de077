"""The signs that word processors, web pages and East Asian keyboards put in place of plain ones."""

import re

MINUS_SIGNS = "‐‑‒–—−﹣"
# Wide forms of the ASCII punctuation. Wide letters and digits may be part of a name, and so stay.
_WIDE = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F) if not chr(code).isalnum()}
_SIGNS = {
    **_WIDE,
    **dict.fromkeys(map(ord, MINUS_SIGNS), "-"),
    **dict.fromkeys(map(ord, "×∗✕"), "*"),
    **dict.fromkeys(map(ord, "÷∕"), "/"),
    **dict.fromkeys(map(ord, "\u200b\u2060\ufeff"), " "),  # these have no width
}
# Before a digit that follows another, a raised dot may be a decimal point, as in 0·5.
_DOT_FOR_TIMES = re.compile(r"(?<!\d)[·⋅]|[·⋅](?!\d)")
COMPARISON_SIGNS = {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!="}


def plain_signs(formula: str) -> str:
    """Replace each sign by one plain character, so that a fault keeps its position."""
    return _DOT_FOR_TIMES.sub("*", formula.translate(_SIGNS))
