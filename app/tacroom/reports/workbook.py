"""An Excel workbook whose cells hold the rule as live formulas.

The sheet Rule has the result, the inputs and the steps. Data has the series, Windows the parts of
formulas that need cells of their own, and Checks the conditions on which the result rests.
XlsxWriter counts rows and columns from 0, while a formula counts rows from 1.
"""

import io
import math
import re
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.utility import xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from tacroom.errors import InputError
from tacroom.reports.excel_formulas import Translator
from tacroom.reports.excel_layout import SHEET_COLUMNS, Check, Column
from tacroom.reports.subject import Subject
from tacroom.rules.functions.excel import Term, has_no_error, rounded, span_of
from tacroom.rules.gaps import Gap, first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.rule import Rule
from tacroom.rules.values import Cell
from tacroom.rules.wording import formula_text

RESULT_ROW = 2
_OPTIONS = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}


@dataclass(frozen=True)
class _Styles:
    title: Format
    result: Format
    head: Format
    input: Format  # a cell that the reader may change
    used: Format
    further: dict[int, Format]  # by decimals


def workbook(subject: Subject) -> bytes:
    outcome = subject.answer.required()
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, _OPTIONS) as book:
        styles = _add_styles(book, outcome.rule)
        rule_sheet = book.add_worksheet("Rule")
        data_sheet = book.add_worksheet("Data")
        rule_sheet.add_write_handler(str, _write_as_text)
        data_sheet.add_write_handler(str, _write_as_text)

        data = _DataSheet(data_sheet, styles, outcome)
        data.write(subject)
        translator = Translator(outcome, data.cells_used())
        _RuleSheet(rule_sheet, styles, translator).write(subject)
        data.follow_previous_tac(translator.names["previous_tac"].cells[0])
        layout = translator.layout
        if layout.columns:
            _write_windows(book.add_worksheet("Windows"), styles, layout.columns)
        _write_checks(book.add_worksheet("Checks"), styles, layout.checks)
    return file.getvalue()


def _write_as_text(sheet: Worksheet, row: int, column: int, *text_and_style: Any) -> Any:
    """Keep text as text. XlsxWriter takes "{=…}" for an array formula, whatever its options say."""
    return sheet.write_string(row, column, *text_and_style)


def _number_format(decimals: int) -> str:
    return "#,##0." + "0" * decimals if decimals > 0 else "#,##0"


def _add_styles(book: xlsxwriter.Workbook, rule: Rule) -> _Styles:
    title = {"bold": True, "font_size": 14, "font_color": "#0B5C8A"}
    further = {}
    for spec in rule.file.further_results.values():
        style = {"bold": True, "num_format": _number_format(spec.decimals)}
        further[spec.decimals] = book.add_format(style)
    return _Styles(
        title=book.add_format(title),
        result=book.add_format({**title, "num_format": _number_format(rule.file.decimals)}),
        head=book.add_format({"bold": True, "bottom": 1, "text_wrap": True}),
        input=book.add_format({"bg_color": "#FFF6D6"}),
        used=book.add_format({"bg_color": "#E7F0F6"}),
        further=further,
    )


def _stored(value: float | None) -> float | str:
    """Return the value to store beside a formula, for viewers that do not calculate."""
    if value is None or not math.isfinite(value):
        return ""
    return value


class _DataSheet:
    """It has a row for each year, and for each series a column as observed and one as used."""

    def __init__(self, sheet: Worksheet, styles: _Styles, outcome: Outcome) -> None:
        self.sheet = sheet
        self.styles = styles
        self.outcome = outcome
        self.gaps = {gap.cell: gap for gap in outcome.gaps}
        self.needed = {*outcome.cells_used, *self.gaps}

        years = {year for _, year in self.needed}
        for by_year in outcome.case.series.values():
            years.update(by_year)
        self.years = range(min(years, default=0), max(years, default=-1) + 1)

        all_series = outcome.rule.file.series
        if 2 * len(all_series) >= SHEET_COLUMNS:
            raise InputError(
                "This rule has more series than a sheet has room for. "
                "Download the R script instead."
            )
        self.observed_column = {name: 1 + 2 * number for number, name in enumerate(all_series)}

    def cells_used(self) -> dict[Cell, str]:
        """Return the reference by which other sheets reach each value that the rule uses."""
        return {(series, year): f"Data!{self._used(series, year)}" for series, year in self.needed}

    def write(self, subject: Subject) -> None:
        sheet = self.sheet
        sheet.write_row(0, 0, ["Year"], self.styles.head)
        sheet.write_column(1, 0, self.years)
        sheet.set_column(1, 2 * len(self.observed_column), 17)
        sheet.set_row(0, 48)
        sheet.freeze_panes(1, 1)
        for series, column in self.observed_column.items():
            label = subject.answer.review.label(series)
            sheet.write_row(0, column, [label, "As used"], self.styles.head)
            for year in self.years:
                self._write_year(series, year)

    def follow_previous_tac(self, reference: str) -> None:
        """Last year's value of a series of TACs is the previous TAC, which is changed only once."""
        case = self.outcome.case
        last_year = case.year - 1
        if case.previous_tac is None:
            return
        formula = f"=IF(ISNUMBER({reference}),{reference},NA())"
        for series in self.outcome.rule.series_ending_in_previous:
            place = self._observed(series, last_year)
            self.sheet.write_formula(place, formula, self.styles.used, float(case.previous_tac))

    def _row(self, year: int) -> int:
        return year - self.years[0] + 1

    def _observed(self, series: str, year: int) -> str:
        return str(xl_rowcol_to_cell(self._row(year), self.observed_column[series]))

    def _used(self, series: str, year: int) -> str:
        return str(xl_rowcol_to_cell(self._row(year), self.observed_column[series] + 1))

    def _write_year(self, series: str, year: int) -> None:
        row = self._row(year)
        column = self.observed_column[series]
        observed = first_of(self.outcome.evaluation.filler.observation((series, year)))
        gap = self.gaps.get((series, year))
        if (series, year) not in self.needed:
            self.sheet.write(row, column, observed)
            return
        if gap is not None and gap.rule == "substitute":
            # It is the agreed value that counts, so that is the one to change.
            self.sheet.write(row, column, observed)
            self.sheet.write_number(row, column + 1, gap.value, self.styles.input)
            return

        self.sheet.write(row, column, observed, self.styles.input)
        source = self._observed(series, year)
        formula = f"IF(ISNUMBER({source}),{source},NA())"
        used = observed
        if gap is not None:
            formula = f"IF(ISBLANK({source}),{self._filling(gap)},{formula})"
            used = gap.value
        elif (series, year) in self.outcome.optional_cells:
            formula = f'IF(ISBLANK({source}),"",{formula})'
        self.sheet.write_formula(row, column + 1, f"={formula}", self.styles.used, _stored(used))

    def _filling(self, gap: Gap) -> str:
        """Write the formula of a gap's missing-data rule."""
        if gap.rule == 1:
            return '""'
        from_year = gap.from_year or 0
        latest = self._used(gap.series, from_year)
        sources = [latest]
        formula = latest
        companion = self.outcome.rule.file.series[gap.series].companion
        if gap.rule == 3 and companion is not None:
            companion_now = self._used(companion, gap.year)
            companion_then = self._used(companion, from_year)
            sources += [companion_now, companion_then]
            formula = f"{latest}*{companion_now}/{companion_then}"
        # A value typed into a year in between would be the one to bridge from.
        bridged = f"{self._observed(gap.series, from_year)}:{self._observed(gap.series, gap.year)}"
        all_numbers = f"COUNT({','.join(sources)})={len(sources)}"
        return f"IF(AND(COUNT({bridged})=1,{all_numbers}),{formula},NA())"


class _RuleSheet:
    """From the top it has the title, the result, the inputs, the steps and the notes."""

    def __init__(self, sheet: Worksheet, styles: _Styles, translator: Translator) -> None:
        self.sheet = sheet
        self.styles = styles
        self.translator = translator
        self.outcome = translator.outcome
        self.rule = translator.outcome.rule
        self.row = RESULT_ROW  # the last row that is taken

    def write(self, subject: Subject) -> None:
        self.sheet.set_column(0, 0, 46)
        self.sheet.set_column(1, 2, 20)
        self.sheet.set_column(3, 3, 90)
        self.sheet.write_string(0, 0, subject.answer.review.title, self.styles.title)
        advice = (
            "Change a yellow cell, here or on the Data sheet, and the result moves. "
            "If it shows #N/A, the Checks sheet says why."
        )
        self.sheet.write_string(1, 0, f"{subject.status}. {advice}")
        # The further results stand under the result, but need the cells of the steps below.
        self.row += len(self.rule.file.further_results) + len(self.rule.shares)
        self._write_inputs()
        self._write_steps()
        self._write_result()
        self._write_further_results()

        self.row += 1
        self._add_row(["Fixed", "The year, and so the years of each window."])
        for sentence in self.translator.fixed:
            self._add_row(["Fixed", sentence])
        for fact in subject.facts:
            self._add_row(list(fact))

    def _add_row(self, cells: list[str | None]) -> str:
        """Write the next row, and return the reference to its cell in the column of values."""
        self.row += 1
        self.sheet.write_row(self.row, 0, cells)
        return f"Rule!B{self.row + 1}"

    def _add_heading(self, titles: list[str]) -> None:
        self.row += 2
        self.sheet.write_row(self.row, 0, titles, self.styles.head)

    def _write_inputs(self) -> None:
        case = self.outcome.case
        self._add_heading(["Input", "Value", "Symbol", ""])
        # The sheet cannot move its windows, so formulas get the year as a number, not as a cell.
        cell = self._add_row(["TAC year (fixed)", None, "year"])
        self.sheet.write(self.row, 1, case.year)
        self.translator.layout.check(f"The TAC year is {case.year}", f"{cell}={case.year}")
        self.translator.names["year"] = Term([str(case.year)])

        inputs = {"previous_tac": case.previous_tac}
        for name in self.rule.file.parameters:
            inputs[name] = case.parameters.get(name, self.rule.parameter_values.get(name))
        for name, value in inputs.items():
            cell = self._add_row([self.rule.label(name), None, name])
            self.sheet.write(self.row, 1, value, self.styles.input)
            self.translator.names[name] = Term([cell])

    def _write_steps(self) -> None:
        names = self.translator.names
        self._add_heading(["Step", "Value", "Symbol", "Formula"])
        for step, formula in self.rule.formulas.items():
            term = self.translator.step(step)
            value = self.outcome.steps[step]
            cell = self._add_row([self.rule.label(step), None, step, formula_text(formula)])
            if isinstance(value, dict):
                names[step] = self.translator.place(term, formula)
                self.sheet.write_string(self.row, 1, f"See {names[step].span}")
            else:
                names[step] = Term([cell])
                self.sheet.write_formula(self.row, 1, f"={term.cells[0]}", None, _stored(value))

    def _title(self, step: str) -> str:
        unit = self.rule.unit(step)
        return f"{self.rule.label(step)} ({unit})" if unit else self.rule.label(step)

    def _write_further_results(self) -> None:
        result_cell = f"B{RESULT_ROW + 1}"
        cells = {self.rule.file.result: result_cell}
        values = {self.rule.file.result: self.outcome.required()}
        row = RESULT_ROW
        for further in self.outcome.further_results:
            row += 1
            figure = rounded(self.translator.names[further.step].cells[0], str(further.decimals))
            formula = f"=IF(ISNUMBER({result_cell}),{figure},NA())"
            style = self.styles.further[further.decimals]
            self.sheet.write_string(row, 0, self._title(further.step))
            self.sheet.write_formula(row, 1, formula, style, further.value)
            cells[further.step] = f"B{row + 1}"
            values[further.step] = further.value

        for total, shares in self.rule.shares.items():
            row += 1
            decimals = max(self.rule.decimals(step) for step in (total, *shares))
            added = "+".join(cells[share] for share in shares)
            formula = f"=ROUND({added}-{cells[total]},{decimals})"
            excess = round(sum(values[share] for share in shares) - values[total], decimals)
            self.sheet.write_string(row, 0, f"The shares, less {self._title(total)}")
            self.sheet.write_formula(row, 1, formula, None, excess)

    def _write_result(self) -> None:
        file = self.rule.file
        names = self.translator.names
        self.sheet.write_string(RESULT_ROW, 0, self._title(file.result), self.styles.title)

        # As in the evaluator, a step that fails stops the result, even if the result ignores it.
        checks = ["Checks!B2"]
        for step in self.rule.formulas:
            is_sound = has_no_error(names[step].span)
            checks.append(self.translator.layout.check(f"{step} can be computed", is_sound))
        result = rounded(names[file.result].cells[0], str(file.decimals))
        formula = f"=IF(AND({span_of(checks)}),{result},NA())"
        self.sheet.write_formula(RESULT_ROW, 1, formula, self.styles.result, self.outcome.result)


def _write_windows(sheet: Worksheet, styles: _Styles, columns: list[Column]) -> None:
    sheet.set_row(0, 64)
    for part in columns:
        years_column = part.column - 1
        years_title = "Year" if part.term.years else ""
        sheet.set_column(part.column, part.column, 26)
        sheet.write_row(part.row, years_column, [years_title, part.title], styles.head)
        sheet.write_column(part.row + 1, years_column, part.term.years or [])
        cells = zip_longest(part.term.cells, part.values)
        for row, (formula, value) in enumerate(cells, part.row + 1):
            if re.fullmatch(r"-?[\d.]+(E[+-]\d+)?", formula):
                sheet.write_number(row, part.column, float(formula))
            else:
                sheet.write_formula(row, part.column, f"={formula}", None, _stored(value))


def _write_checks(sheet: Worksheet, styles: _Styles, checks: list[Check]) -> None:
    sheet.set_column(0, 0, 90)
    sheet.write_row(0, 0, ["The result is #N/A unless each of these holds", "Holds"], styles.head)
    for row, check in enumerate(checks, 1):
        sheet.write_string(row, 0, check.words)
        sheet.write_formula(row, 1, f"=IFERROR({check.formula},FALSE)", None, True)
