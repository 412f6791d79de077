"""The functions that act on a condition. Any number but zero counts as true."""

from collections.abc import Sequence

import numpy as np

from tacroom.rules.boxes import Box
from tacroom.rules.functions.bases import ElementWise
from tacroom.rules.functions.definition import Example, Function, Note, RWriter, register
from tacroom.rules.functions.excel import ExcelWriter, Term
from tacroom.rules.syntax import Call
from tacroom.rules.values import Array, Fault, Mask, Value, combine


@register
class If(Function):
    """A choice between two branches, of which only the one that is taken can fail.

    It is also a construct of the language. Where its condition needs no data, the evaluator leaves
    the other branch alone, so that branch needs none either. See `Rule.is_fixed_choice`.
    """

    usage = "if(condition, a, b)"
    meaning = "a if the condition holds, else b"
    example = Example("if(survey[2010] > 3, 10, 20)", gives=20, survey=[2])
    known_elsewhere_as = "ifelse"
    takes = "each"
    arguments = 3
    chooses_branch = True
    chart_line = None
    r_definition = """
        rule.if <- function(...) {
          rule.rows(function(v) {
            if (!is.finite(v[1])) return(v[1])
            if (v[1] != 0) v[2] else v[3]
          }, ...)
        }
        # Where the condition does not depend on the data, the branch not taken needs none.
        rule.branch <- function(condition, a, b) {
          taken <- if (condition != 0) a else b
          if (is.finite(condition)) taken else replace(taken, TRUE, Inf)
        }
    """

    def compute(self, condition: Array, when_true: Array, when_false: Array) -> Array:
        chosen = np.where(condition != 0, when_true, when_false)
        return np.where(np.isnan(condition), np.nan, chosen)

    def apply(self, values: Sequence[Value]) -> Value:
        condition, when_true, when_false = values
        result = combine(self.compute, values)
        # A condition that is left out takes neither branch, and NaN != 0 would be true.
        result.faults = condition.faults
        result.faults += _faults_where_taken(when_true, np.abs(condition.data) > 0)
        result.faults += _faults_where_taken(when_false, condition.data == 0)
        return result

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        condition, when_true, when_false = arguments
        if_condition = ["row", ["word", "if\u00a0"], condition]
        return ["cases", when_true, if_condition, when_false, ["word", "otherwise"]]

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        condition = sheet.term(call.arguments[0])
        branches = [sheet.branch(call, branch, condition) for branch in call.arguments[1:]]

        def formula(test: str, when_true: str, when_false: str) -> str:
            chosen = f"IF({test}<>0,{when_true},{when_false})"
            if condition.may_be_blank:
                return f'IF(ISTEXT({test}),"",{chosen})'
            return chosen

        return sheet.by_year(call, [condition, *branches], formula)

    def r(self, call: Call, script: RWriter) -> str:
        condition, *branches = call.arguments
        if not script.traits(condition).is_fixed:
            return super().r(call, script)
        arguments = [script.code(condition)]
        for branch in branches:
            code = script.code(branch)
            if script.traits(call).is_window and not script.traits(branch).is_window:
                code = 'stop("One branch of if is a window and the other a single number.")'
            arguments.append(code)
        return f"rule.branch({', '.join(arguments)})"


def _faults_where_taken(branch: Value, is_taken: Mask) -> tuple[Fault, ...]:
    faults = []
    for fault in branch.faults:
        where = fault.where & is_taken
        if where.any():
            faults.append(Fault(where, fault.message, fault.years))
    return tuple(faults)


@register
class Where(ElementWise):
    usage = "where(window, condition)"
    meaning = "Leave the other years out"
    example = Example(
        "where(survey[2010:2012], survey[2010:2012] > 3)", gives=[None, 9, 4], survey=[2, 9, 4]
    )
    note = Note("where(x, c) leaves out the years in which c does not hold.", place=7)
    takes = "window first"
    arguments = 2
    leaves_years_out = True
    has_shortcut = False
    excel_formula = 'IF({1}<>0,{0},IF(ISERROR({0}),NA(),""))'
    r_definition = """
        rule.where <- function(...) {
          rule.rows(function(v) {
            if (any(is.infinite(v))) return(Inf)
            if (isTRUE(v[2] != 0)) v[1] else NA
          }, ...)
        }
    """

    def compute(self, window: Array, condition: Array) -> Array:
        return np.where(np.abs(condition) > 0, window, np.nan)

    def apply(self, values: Sequence[Value]) -> Value:
        # The NaN that it gives is a year left out, so it must not be taken for a fault.
        return combine(self.compute, values)
