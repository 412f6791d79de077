"""An Excel workbook whose cells hold the rule as live formulas."""

import io
import math
import re
from itertools import zip_longest
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from tacroom.errors import InputError
from tacroom.reports.excel_formulas import Translator, has_no_error, rounded
from tacroom.reports.excel_layout import SHEET_COLUMNS, Check, Column, Term, span_of
from tacroom.reports.subject import Subject
from tacroom.rules.explain import formula_text
from tacroom.rules.gaps import Gap, first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.values import Cell

RESULT_ROW = 2


def _shown(value: float | None) -> float | str:
    """Stored beside each formula, for viewers that do not calculate."""
    return "" if value is None or not math.isfinite(value) else value


def _data_sheet(
    sheet: Any, styles: dict[str, Any], subject: Subject, outcome: Outcome
) -> dict[Cell, str]:
    """For each series, a column as observed and a column as used."""
    rule, filler, gaps = (
        outcome.rule,
        outcome.evaluation.filler,
        {gap.cell: gap for gap in outcome.gaps},
    )
    needed = {*outcome.cells_used, *gaps}
    known = {year for values in outcome.case.series.values() for year in values} | {
        year for _, year in needed
    }
    years = range(min(known, default=0), max(known, default=-1) + 1)
    columns = {name: 1 + 2 * at for at, name in enumerate(rule.file.series)}
    if 2 * len(columns) >= SHEET_COLUMNS:
        raise InputError(
            "This rule has more series than a sheet has room for. Download the R script instead."
        )

    def used(series: str | None, year: int | None) -> str:
        return str(xl_rowcol_to_cell((year or 0) - years[0] + 1, columns[series or ""] + 1))

    def filling(gap: Gap) -> str:
        if gap.rule == 1:
            return '""'
        companion = rule.file.series[gap.series].companion
        sources = [used(gap.series, gap.from_year)]
        formula = sources[0]
        if gap.rule == 3:
            sources += [used(companion, gap.year), used(companion, gap.from_year)]
            formula = "{}*{}/{}".format(*sources)
        # A value typed into a year in between would be the one to bridge from.
        first, last = (
            xl_rowcol_to_cell(y - years[0] + 1, columns[gap.series])
            for y in (gap.from_year or 0, gap.year)
        )
        return f"IF(AND(COUNT({first}:{last})=1,COUNT({','.join(sources)})={len(sources)}),{formula},NA())"

    sheet.write_row(0, 0, ["Year"], styles["head"])
    sheet.write_column(1, 0, years)
    sheet.set_column(1, 2 * len(columns), 17)
    sheet.set_row(0, 48)
    sheet.freeze_panes(1, 1)
    for name, column in columns.items():
        sheet.write_row(0, column, [subject.answer.review.label(name), "As used"], styles["head"])
        for row, year in enumerate(years, 1):
            cell, source = (name, year), xl_rowcol_to_cell(row, column)
            gap, observed = gaps.get(cell), first_of(filler.observation(cell))
            is_agreed = gap is not None and gap.rule == "substitute"
            sheet.write(
                row, column, observed, styles["input"] if cell in needed and not is_agreed else None
            )
            if gap and is_agreed:
                sheet.write_number(row, column + 1, gap.value, styles["input"])
            elif cell in needed:
                formula = f"=IF(ISNUMBER({source}),{source},NA())"
                if gap:
                    formula = f"=IF(ISBLANK({source}),{filling(gap)},{formula[1:]})"
                sheet.write_formula(
                    row, column + 1, formula, styles["used"], _shown(gap.value if gap else observed)
                )
    return {cell: f"Data!{used(*cell)}" for cell in needed}


def _windows_sheet(sheet: Any, styles: dict[str, Any], columns: list[Column]) -> None:
    sheet.set_row(0, 64)
    for part in columns:
        sheet.set_column(part.column, part.column, 26)
        sheet.write_row(
            part.row,
            part.column - 1,
            ["Year" if part.term.years else "", part.title],
            styles["head"],
        )
        sheet.write_column(part.row + 1, part.column - 1, part.term.years or [])
        for row, (formula, value) in enumerate(
            zip_longest(part.term.cells, part.values), part.row + 1
        ):
            if re.fullmatch(r"-?[\d.]+(E[+-]\d+)?", formula):
                sheet.write_number(row, part.column, float(formula))
            else:
                sheet.write_formula(row, part.column, f"={formula}", None, _shown(value))


def _checks_sheet(sheet: Any, styles: dict[str, Any], checks: list[Check]) -> None:
    sheet.set_column(0, 0, 90)
    sheet.write_row(
        0, 0, ["The result is #N/A unless each of these holds", "Holds"], styles["head"]
    )
    for row, check in enumerate(checks, 1):
        sheet.write_string(row, 0, check.words)
        sheet.write_formula(row, 1, f"=IFERROR({check.formula},FALSE)", None, True)


def _rule_sheet(
    sheet: Any, styles: dict[str, Any], subject: Subject, translator: Translator
) -> None:
    outcome, rule, names = translator.outcome, subject.answer.rule, translator.names
    sheet.set_column(0, 0, 46)
    sheet.set_column(1, 2, 20)
    sheet.set_column(3, 3, 90)
    sheet.write_string(0, 0, subject.answer.review.title, styles["title"])
    sheet.write_string(
        1,
        0,
        f"{subject.mark or 'Adopted'}. Change a yellow cell, here or on the Data sheet, and the result moves. "
        "If it shows #N/A, the Checks sheet says why.",
    )
    inputs = {"year": outcome.case.year, "previous_tac": outcome.case.previous_tac}
    inputs |= {
        name: outcome.case.parameters.get(name, spec.value)
        for name, spec in rule.file.parameters.items()
    }
    sheet.write_row(row := RESULT_ROW + 2, 0, ["Input", "Value", "Symbol", ""], styles["head"])
    for name, value in inputs.items():
        sheet.write_row(
            row := row + 1,
            0,
            ["TAC year (fixed)" if name == "year" else rule.label(name), None, name],
        )
        sheet.write(row, 1, value, None if name == "year" else styles["input"])
        if name == "year":
            translator.layout.check(f"The TAC year is {value}", f"Rule!B{row + 1}={value}")
        names[name] = Term([str(value) if name == "year" else f"Rule!B{row + 1}"])
    sheet.write_row(row := row + 2, 0, ["Step", "Value", "Symbol", "Formula"], styles["head"])
    for step, formula in rule.formulas.items():
        term, computed = translator.step(step), outcome.steps[step]
        sheet.write_row(row := row + 1, 0, [rule.label(step), None, step, formula_text(formula)])
        if isinstance(computed, dict):
            names[step] = translator.place(term, formula)
            sheet.write_string(row, 1, f"See {names[step].span}")
        else:
            sheet.write_formula(row, 1, f"={term.cells[0]}", None, _shown(computed))
            names[step] = Term([f"Rule!B{row + 1}"])
    sheet.write_string(
        RESULT_ROW,
        0,
        rule.label(rule.file.result) + (f" ({rule.file.unit})" if rule.file.unit else ""),
        styles["title"],
    )
    # As in the evaluator, a step that fails stops the result, whether or not the result uses it.
    for step in rule.formulas:
        last_check = translator.layout.check(
            f"{step} can be computed", has_no_error(names[step].span)
        )
    all_hold = f"AND({span_of(['Checks!B2', last_check])})"
    rounding = rounded(names[rule.file.result].cells[0], str(rule.file.decimals))
    sheet.write_formula(
        RESULT_ROW, 1, f"=IF({all_hold},{rounding},NA())", styles["result"], outcome.result
    )
    notes = [
        ["Fixed", text]
        for text in ("The year, and so the years of each window.", *translator.fixed)
    ]
    for number, note in enumerate([*notes, *subject.facts], row + 2):
        sheet.write_row(number, 0, note)


def workbook(subject: Subject) -> bytes:
    outcome, decimals = subject.answer.required(), subject.answer.rule.file.decimals
    text_stays_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(out := io.BytesIO(), text_stays_text) as book:
        title = {"bold": True, "font_size": 14, "font_color": "#0B5C8A"}
        formats: dict[str, dict[str, Any]] = {
            "title": title,
            "result": {**title, "num_format": "#,##0" + ("." + "0" * decimals) * (decimals > 0)},
            "head": {"bold": True, "bottom": 1, "text_wrap": True},
            "input": {"bg_color": "#FFF6D6"},
            "used": {"bg_color": "#E7F0F6"},
        }
        styles = {name: book.add_format(properties) for name, properties in formats.items()}
        rule_sheet, data_sheet = book.add_worksheet("Rule"), book.add_worksheet("Data")
        for sheet in (rule_sheet, data_sheet):
            # XlsxWriter would take "{=…}" for an array formula, whatever its options say.
            sheet.add_write_handler(
                str, lambda own, row, column, *rest: own.write_string(row, column, *rest)
            )
        translator = Translator(outcome, _data_sheet(data_sheet, styles, subject, outcome))
        _rule_sheet(rule_sheet, styles, subject, translator)
        if translator.layout.columns:
            _windows_sheet(book.add_worksheet("Windows"), styles, translator.layout.columns)
        _checks_sheet(book.add_worksheet("Checks"), styles, translator.layout.checks)
    return out.getvalue()
