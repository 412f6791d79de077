"""The short guide beside the rule editor."""

from typing import NamedTuple


class Recipe(NamedTuple):
    aim: str
    advice: str
    lines: str  # parts of a rule, each under the heading of its table


RECIPES = [
    Recipe(
        "Read earlier TACs",
        "The values come from this procedure's records. For the advice in place of the TACs "
        'that were set, write "recommended".',
        """[series]
tacs = { tacs = "set" }

[steps]
base = "mean(tacs[year-3:year-1])"
""",
    ),
    Recipe(
        "Give several results, such as shares by sector",
        "They are adopted and reported with the result. Their steps need a unit. "
        "For a figure that is no share, such as an overfishing limit, leave out share_of.",
        """[further_results]
trawl = { decimals = 0, share_of = "tac" }
line = { decimals = 0, share_of = "tac" }

[steps]
trawl = { formula = "0.7 * tac", label = "Trawl", unit = "t" }
line = { formula = "round(tac, 0) - round(trawl, 0)", label = "Longline", unit = "t" }
""",
    ),
    Recipe(
        "Use a survey that is not run every year",
        "With a schedule, only a survey that was due counts as missing. "
        "Or take the newest surveys, whenever they were run.",
        """[series]
acoustic = { every = 2, in_year = 2021 }

[steps]
four_years = "mean(acoustic[year-4:year-1])"
newest_three = "mean(latest(acoustic[:year-1], 3))"
""",
    ),
    Recipe(
        "Weight or smooth a survey by its CVs",
        "Upload the CVs in a column beside the survey, such as biomass_cv.",
        """[series]
biomass = {}

[steps]
weighted = "wmean(biomass[year-3:year-1], 1 / cv(biomass[year-3:year-1])^2)"
smooth = "random_walk(biomass[:year-1])"
newest = "smooth[year-1]"
""",
    ),
    Recipe(
        "Warn the group when a condition holds",
        "The result then carries the text, in the review and the paper.",
        """[steps]
low = { formula = "tac < 500", warning = "The TAC is under 500 t." }
""",
    ),
]
