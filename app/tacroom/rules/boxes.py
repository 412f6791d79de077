"""Boxes are the small tree in which mathematics is laid out.

The page, the PDF and Word each set them in their own way. A box is a list that starts with its
kind:

    name, word, number, sign    text
    row                         any number of boxes, side by side
    fraction                    the numerator and the denominator
    power, index                a box, and what stands above or below it
    root, bar                   the box under it
    fence                       the two brackets as text, and the box between them
    cases                       a value, its condition, the other value and a word
"""

from collections.abc import Sequence
from typing import Any

Box = list[Any]


def in_brackets(box: Box) -> Box:
    return ["fence", "(", ")", box]


def bracketed_list(boxes: Sequence[Box]) -> Box:
    """Set boxes between round brackets, with commas between them."""
    row: Box = ["row", boxes[0]]
    for box in boxes[1:]:
        row += [["sign", ","], box]
    return in_brackets(row)


def function_of(word: str, arguments: Sequence[Box]) -> Box:
    """Set a function in the ordinary way, as in ln(x)."""
    return ["row", ["word", word], bracketed_list(arguments)]
