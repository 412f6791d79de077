"""Seeded rules and simulated data that reach every function, operator, gap and refusal."""

import random
import re

from tacroom.errors import InputError
from tacroom.rules import Case, Decisions
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.outcome import attempt
from tests.support import rule_of

YEARS = range(2003, 2013)
SERIES = 'cpue = {}\nsurvey = { companion = "cpue" }'
SCHEDULED = SERIES.replace(" }", ", every = 2, in_year = 2011 }")
PARAMETERS = "w = 0.8\nlag = 2\nswitch = 1"
ODD = [0.0, 0.0, -1.5, -8.0, 0.5, 20.0, 1e308, None]
OPERATORS = ["+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=", "and", "or"]

# In a shape, N is a single number, W a window, and X whichever of the two is being written.
# S is a window of a series' own values, which have CVs.
# EACH has the shapes that give either kind, NUMBERS give a number, and WINDOWS give a window.
EACH = [f"(X {operator} X)" for operator in OPERATORS]
EACH += ["(N / X)", "(X ^ (1 / 3))", "(-X)", "(not X)"]
NUMBERS = []
WINDOWS = []


def add_shapes_of(function):
    """The first argument is drawn. The others are the example's, which the function accepts."""
    _, comma, other_arguments = function.example.formula.removesuffix(")").partition(", ")
    others = comma + re.sub(r"survey\[\d+:\d+\]", "W", other_arguments)
    if function.needs_cvs:
        WINDOWS.append(f"{function.name}(S{others})")
    elif function.takes == "summary":
        EACH.append(f"{function.name}(X, N)")
        NUMBERS.append(f"{function.name}(W)")
    elif function.takes == "window":
        NUMBERS.append(f"{function.name}(W{others})")
    elif function.takes == "window first":
        WINDOWS.append(f"{function.name}(W{others})")
    else:
        EACH.append(f"{function.name}(X{others})")


for registered_function in FUNCTIONS.values():
    add_shapes_of(registered_function)

# These aim at refusals and at branches that the examples' arguments do not reach.
EACH += [
    "round(X, lag)",
    "signif(X, lag)",
    "round(X, switch - 2)",
    "clamp(X, w, 2)",
    "clamp(N, X, 9)",
    "interp(X, w, N, 2, 3, 4, N)",
    "interp(N, 0.01, 1, X, 3)",
    "lookup(X, w, N, lag, 4)",
    "lookup(X, 1, N)",
    "if(X > 1, X, N)",
    "if(N > 1, X, X)",
    "if(X, N, X)",
    "if(switch, X, X)",
    "if(switch < 1, N, X)",
]
NUMBERS += [
    "mean(loess(cpue[2003:2012], w))",
    "max(loess(log(survey[2003:2012]), w))",
    "mean(N)",
    "if(switch, N, mean(loess(cpue[2003:2012], w)))",
    "if(N > 1, N, mean(loess(W, w)))",
]
WINDOWS += ["where(W, W > 1)", "where(W, N)", "latest(W, lag)", "cv(latest(S, lag))"]
WINDOWS += ["random_walk(where(S, W > 1))", "random_walk(S * w)"]
NUMBERS += ["slope(W, W)", "slope(W, years(W))", "quantile(W, w)", "wmean(W, W - 1)"]
WINDOWS += ["rolling_mean(W, lag)"]
EACH += ["qnorm(X / 4)"]
NUMBERS += ["mean(latest(survey[:year-2], lag))", "min(random_walk(survey[:year-2]))"]
SHAPES = [("N", shape) for shape in EACH + NUMBERS] + [("W", shape) for shape in EACH + WINDOWS]
LEAVES = {
    "N": [
        "w",
        "2.5",
        "previous_tac",
        "cpue[year-2]",
        "survey[2010]",
        "cpue[year-lag]",
        "mean(survey[:2011])",
    ],
    "W": [
        "cpue[2009:2012]",
        "survey[2008:2011]",
        "survey[year-5:year-2]",
        "cpue[year-lag-3:year-2]",
    ],
}
LEAVES["S"] = LEAVES["W"]


def formula(draw, kind, depth, leaves, shape=None):
    if depth == 0 or kind == "S":
        return draw.choice(leaves[kind])
    shape = shape or draw.choice(EACH + 2 * (NUMBERS if kind == "N" else WINDOWS))
    return "".join(
        formula(draw, letter, draw.randrange(depth), leaves) if letter in "NWS" else letter
        for letter in shape.replace("X", kind)
    )


def generated_rule(seed):
    """The seed picks the outermost shape in turn, so that a run of seeds leaves none out."""
    draw = random.Random(seed)
    kind, shape = SHAPES[seed % len(SHAPES)]
    first = formula(draw, kind, 2 + seed % 2, LEAVES, shape)
    leaves = {**LEAVES, kind: [*LEAVES[kind], "first", "first"]}
    last = formula(draw, "N", 2, leaves)
    series = SCHEDULED if seed % 3 == 0 else SERIES
    return rule_of(
        f'first = "{first}"\nx = "{last}"', series, PARAMETERS, decimals=draw.choice([-1, 0, 3, 6])
    )


def generated_case(draw, has_gaps=True):
    series = {name: {year: draw.uniform(0.1, 3) for year in YEARS} for name in ("cpue", "survey")}
    substitutes = {}
    for _ in range(draw.choice([0, 1, 2, 3]) if has_gaps else 0):
        series[draw.choice(["cpue", "survey", "survey"])][draw.randrange(2008, 2013)] = None
    if has_gaps and draw.random() < 0.3:
        substitutes[draw.choice(["cpue", "survey"]), draw.randrange(2009, 2012)] = draw.uniform(
            0.1, 3
        )
    missing = draw.choice([1, 1, 2, 3])
    by_series = {"survey": missing, "cpue": min(missing, 2)}
    cvs = {}
    for name, values in series.items():
        cvs[name] = {year: 0.1 + year % 4 / 10 for year in values if values[year] is not None}
    decisions = Decisions(None, by_series, {}, substitutes)
    return Case(2014, series, draw.uniform(0.1, 3), decisions=decisions, cvs=cvs)


def answer(rule, case):
    """The evaluator's outcome, or None where it refuses."""
    try:
        outcome = attempt(rule, case)
    except InputError:
        return None
    return None if outcome.error else outcome
