"""Seeded rules and simulated data that reach every function, operator, gap and refusal."""

import random

from tacroom.errors import InputError
from tacroom.rules import Case, Decisions
from tacroom.rules.outcome import attempt
from tests.support import rule_of

YEARS = range(2003, 2013)
SERIES = 'cpue = {}\nsurvey = { companion = "cpue" }'
PARAMETERS = "w = 0.8\nlag = 2\nswitch = 1"
ODD = [0.0, 0.0, -1.5, -8.0, 0.5, 20.0, 1e308, None]
OPERATORS = ["+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=", "and", "or"]
# N is a single number, W a window, and X whichever of the two is being written.
EACH = [f"(X {operator} X)" for operator in OPERATORS] + [
    "(N / X)",
    "(X ^ (1 / 3))",
    "(-X)",
    "(not X)",
]
EACH += [f"{name}(X)" for name in ("log", "exp", "sqrt", "abs", "pnorm", "floor", "ceil")]
EACH += [f"{name}(X, N)" for name in ("mean", "median", "geomean", "min", "max")]
EACH += [
    "round(X, lag)",
    "signif(X, lag)",
    "round(X, switch - 2)",
    "clamp(X, w, 2)",
    "clamp(N, X, 9)",
]
EACH += [
    "interp(X, w, N, 2, 3, 4, N)",
    "interp(N, 0.01, 1, X, 3)",
    "lookup(X, w, N, lag, 4)",
    "lookup(X, 1, N)",
]
EACH += [
    "if(X > 1, X, N)",
    "if(N > 1, X, X)",
    "if(X, N, X)",
    "if(switch, X, X)",
    "if(switch < 1, N, X)",
]
NUMBERS = [
    f"{name}(W)" for name in ("mean", "median", "geomean", "min", "max", "sum", "sd", "slope")
]
NUMBERS += ["mean(loess(cpue[2003:2012], w))", "max(loess(log(survey[2003:2012]), w))", "mean(N)"]
NUMBERS += ["if(switch, N, mean(loess(cpue[2003:2012], w)))", "if(N > 1, N, mean(loess(W, w)))"]
WINDOWS = ["where(W, W > 1)", "where(W, N)"]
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


def formula(draw, kind, depth, leaves, shape=None):
    if depth == 0:
        return draw.choice(leaves[kind])
    shape = shape or draw.choice(EACH + 2 * (NUMBERS if kind == "N" else WINDOWS))
    return "".join(
        formula(draw, letter, draw.randrange(depth), leaves) if letter in "NW" else letter
        for letter in shape.replace("X", kind)
    )


def generated_rule(seed):
    """The seed picks the outermost shape in turn, so that a run of seeds leaves none out."""
    draw = random.Random(seed)
    shapes = [("N", shape) for shape in EACH + NUMBERS] + [("W", shape) for shape in EACH + WINDOWS]
    kind, shape = shapes[seed % len(shapes)]
    first = formula(draw, kind, 2 + seed % 2, LEAVES, shape)
    leaves = {**LEAVES, kind: [*LEAVES[kind], "first", "first"]}
    last = formula(draw, "N", 2, leaves)
    return rule_of(
        f'first = "{first}"\nx = "{last}"', SERIES, PARAMETERS, decimals=draw.choice([-1, 0, 3, 6])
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
    return Case(
        2014, series, draw.uniform(0.1, 3), decisions=Decisions(None, by_series, {}, substitutes)
    )


def answer(rule, case):
    """The evaluator's outcome, or None where it refuses."""
    try:
        outcome = attempt(rule, case)
    except InputError:
        return None
    return None if outcome.error else outcome
