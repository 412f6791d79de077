"""The operators and functions of the formula language.

Each function is one subclass of `Function`, marked `@register`, in the file of its family. That
class holds all that tacroom knows of it. `definition.py` says what a definition needs.
"""

from tacroom.rules.functions import (
    averages,
    conditions,
    elementary,
    limits,
    loess,
    pairs,
    random_walk,
    rounding,
    running,
    surveys,
    windows,
)
from tacroom.rules.functions.definition import Function, registered
from tacroom.rules.functions.operators import OPERATORS, PREFIXES
from tacroom.rules.values import at_or_above

__all__ = ["FUNCTIONS", "OPERATORS", "PREFIXES", "Function", "at_or_above"]

# The editor offers them in this order.
FUNCTIONS = registered(
    [
        averages,
        windows,
        pairs,
        running,
        elementary,
        rounding,
        limits,
        conditions,
        surveys,
        loess,
        random_walk,
    ]
)
