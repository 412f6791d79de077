"""Parsing formulas on haul records: the rule grammar, with "quoted text" and `quoted columns`."""

import re
from dataclasses import dataclass
from functools import lru_cache

from tacroom.errors import InputError
from tacroom.rules.syntax import Name, Node, parse_formula, walk

# A word processor curls the quotation marks, and not always in the right direction.
QUOTED_TEXT = r""""[^"]*"|'[^']*'|[“”„«][^“”»"]*[“”»"]|[‘’][^‘’']*[‘’']"""
_QUOTED = re.compile(f"`[^`]*`|{QUOTED_TEXT}")
_STAND_IN = re.compile(r"quoted_\d+_")


@dataclass(frozen=True)
class Formula:
    """A parsed formula. Each quoted part is a stand-in name, so that the rules' grammar serves."""

    tree: Node
    quoted: dict[str, str]  # by its stand-in, each quoted part with its quotation marks

    def column(self, node: Node) -> str | None:
        """Return the column that a node names, or None if it is anything else."""
        if not isinstance(node, Name):
            return None
        if node.name not in self.quoted:
            return node.name
        quoted = self.quoted[node.name]
        if quoted.startswith("`"):
            return quoted[1:-1]
        return None

    def text(self, node: Node) -> str | None:
        """Return the text that a node quotes, or None if it is anything else."""
        if not isinstance(node, Name) or node.name not in self.quoted:
            return None
        quoted = self.quoted[node.name]
        if quoted.startswith("`"):
            return None
        return quoted[1:-1]


@lru_cache(maxsize=256)
def parse(text: str) -> Formula:
    quoted: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        name = f"quoted_{len(quoted)}_"
        quoted[name] = match[0]
        return f" {name} "

    def as_typed(match: re.Match[str]) -> str:
        return quoted.get(match[0], match[0])

    try:
        tree = parse_formula(_QUOTED.sub(stand_in, text))
    except InputError as error:
        cause = _STAND_IN.sub(as_typed, str(error))
        raise InputError(f"In “{text[:80]}”, {cause}") from None
    return Formula(tree, quoted)


def columns_named(text: str) -> list[str]:
    """Return the columns that a formula reads."""
    formula = parse(text)
    names = []
    for node in walk(formula.tree):
        name = formula.column(node)
        if name:
            names.append(name)
    return names
