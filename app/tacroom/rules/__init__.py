"""Rule files and their evaluation. The names below are the public Python API."""

from tacroom.rules.case import Case, Decisions
from tacroom.rules.evaluator import evaluate
from tacroom.rules.outcome import compute
from tacroom.rules.rule import parse_rule

__all__ = ["Case", "Decisions", "compute", "evaluate", "parse_rule"]
