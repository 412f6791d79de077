"""The workbook and the script follow the evaluator through a reader's edits, refusals included."""

import io
import random
import re
import subprocess
from dataclasses import dataclass, replace

import openpyxl
import pytest
from openpyxl.formula import Tokenizer

from tacroom.errors import InputError
from tacroom.plots.rule_curves import curve_charts
from tacroom.plots.series import windows_chart
from tacroom.reports.r_script import r_script
from tacroom.reports.workbook import workbook
from tacroom.rules import Case, Decisions, compute
from tacroom.rules.explain import why, working
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.outcome import Outcome
from tests.reports.test_recalculation import opened, subject_of
from tests.rules.generated import (
    ODD,
    OPERATORS,
    PARAMETERS,
    SERIES,
    SHAPES,
    YEARS,
    answer,
    generated_case,
    generated_rule,
)
from tests.support import program, rule_of

SEEDS = range(max(120, len(SHAPES)))


@dataclass
class Edit:
    """A download, and one input that its reader changes. None empties the cell."""

    outcome: Outcome
    name: str = ""
    value: float | None = None
    year: int | None = None

    @property
    def is_agreed(self):
        return (self.name, self.year) in self.outcome.case.decisions.substitutes

    @property
    def expected(self):
        """A download holds the decisions on its own gaps, and none for a new one."""
        if not self.name:
            return self.outcome
        by_gap = {gap.cell: gap.rule for gap in self.outcome.gaps if gap.rule != "substitute"}
        case = self.outcome.case.deciding(everywhere=None, by_series={}, by_gap=by_gap)
        if self.year and not self.is_agreed:
            case = case.with_values({(self.name, self.year): self.value})
        elif self.name == "previous_tac":
            case = replace(case, previous_tac=self.value)
        elif self.value is None:
            return None
        elif self.year:
            case = case.substituting({(self.name, self.year): self.value})
        else:
            case = replace(case, parameters={self.name: self.value})
        return answer(self.outcome.rule, case)

    def __repr__(self):
        steps = self.outcome.rule.text.partition("[steps]")[2]
        return f"{steps} with {self.name} {self.year} = {self.value}, gaps {self.outcome.gaps}"


def generated_edits():
    for seed in SEEDS:
        rule, draw = generated_rule(seed), random.Random(seed)
        outcome = next(filter(None, (answer(rule, generated_case(draw)) for _ in range(20))), None)
        if outcome is None:
            continue
        yield Edit(outcome)
        steps = rule.text.partition("[steps]")[2]
        names = sorted(set(re.findall(r"\b(?:w|lag|switch|previous_tac)\b", steps)))
        if names:
            yield Edit(outcome, draw.choice(names), draw.choice(ODD))
        if outcome.cells:
            series, year = draw.choice(outcome.cells_used)
            yield Edit(outcome, series, draw.choice(ODD), year)


def named_refusals():
    series = {name: {year: 1 + year % 7 / 4 for year in YEARS} for name in ("cpue", "survey")}
    series["survey"][2010] = None
    case = Case(2014, series, 2, decisions=Decisions(1, substitutes={("cpue", 2009): 1.1}))
    for formula, *change in [
        ("min(1, exp(log(w)))", "w", 0),
        ("1 / (1 / w)", "w", 0),
        ("clamp(1, w, 2)", "w", 3),
        ("mean(clamp(survey[2010], w, 2), 1)", "w", 3),
        ("interp(1, w, 1, 2, 3)", "w", 3),
        ("lookup(1, w, 1, 2, 3)", "w", 3),
        ("lookup(1, 0, 1, 2, 1 / w)", "w", 0),
        ("geomean(cpue[2010:2012])", "cpue", -1, 2011),
        ("geomean(cpue[2010:2012])", "cpue", 0, 2011),
        ("mean(cpue[2010:2012])", "cpue", None, 2011),
        ("mean(cpue[2009:2012])", "cpue", None, 2009),
        ("mean(survey[2009:2011] / log(cpue[2009:2011]))", "cpue", 0, 2010),
        ("mean(where(log(cpue[2010:2012]), cpue[2010:2012] > 0))", "cpue", 0, 2010),
        ("if(cpue[2012] > 0, 1, cpue[2011])", "cpue", None, 2011),
        ("w ^ (1 / 3)", "w", -8),
        ("round(1.234, lag)", "lag", 1.5),
        ("cpue[year - lag]", "lag", 1.5),
        ("mean(cpue[year - lag:2012])", "lag", 1),
        ("mean(loess(cpue[2003:2012], w))", "w", 0.1),
        ("if(switch, 1, cpue[1990])", "switch", 0),
        ("1 + w", "w", None),
        ("1 + previous_tac", "previous_tac", None),
        ('unused = "log(w)"\nx = "1"', "w", 0),
    ]:
        edit = Edit(outcome_of(formula, case), *change)
        assert edit.expected is None
        yield from (Edit(edit.outcome), edit)


def outcome_of(formula, case):
    return answer(rule_of(formula, SERIES, PARAMETERS, decimals=6), case)


def large_rules():
    series = {"cpue": {year: 1 + year % 17 / 9 for year in range(1513, 2013)}}
    many = ", ".join(f"cpue[{year}]" for year in range(1700, 2013))
    points = ", ".join(f"{at / 100}, w * {at % 7}" for at in range(300))
    formulas = [f"{name}({many})" for name in ("mean", "median", "geomean", "min", "max")]
    formulas += [f"{name}(cpue[2012], {points})" for name in ("interp", "lookup")]
    formulas += [many.replace(",", " +"), many.replace(",", " and"), " + ".join(["w"] * 1200)]
    formulas += ["slope(cpue[1513:2012]) + sd(cpue[1513:2012])", "mean(loess(cpue[1963:2012], 1))"]
    formulas += ["clamp(" * 49 + "w" + ", 0, 2)" * 49, "if(w > 1, 1, -" * 49 + "w" + ")" * 49]
    formulas += ["not " * 150 + "w", "signif(" * 49 + "w" + ", 3)" * 49, "w^" * 150 + "w"]
    return [Edit(outcome_of(formula, Case(2014, series, 2))) for formula in formulas]


@pytest.fixture(scope="module")
def edits():
    edits = [*generated_edits(), *named_refusals(), *large_rules()]
    assert sum(edit.expected is None for edit in edits) > 80
    return edits


def assert_agrees(edits, results, may_decline=lambda edit: False):
    faults = []
    for edit, result in zip(edits, results, strict=True):
        expected = edit.expected and edit.expected.result
        if result is None and may_decline(edit):
            continue
        if result != (None if expected is None else pytest.approx(expected, rel=1e-9)):
            faults.append(f"{result} for {expected}: {repr(edit)[:700]}")
    assert not faults, "\n".join(faults)


def test_generated_rules_use_every_function_and_operator():
    text = " ".join(edit.outcome.rule.text for edit in generated_edits())
    assert [name for name in FUNCTIONS if f"{name}(" not in text] == []
    assert [operator for operator in OPERATORS if f" {operator} " not in text] == []


def edited_book(edit):
    book = opened(edit.outcome)
    if edit.year:
        column = 1 + 2 * list(edit.outcome.rule.file.series).index(edit.name) + edit.is_agreed
        next(row for row in book["Data"].rows if row[0].value == edit.year)[
            column
        ].value = edit.value
    elif edit.name:
        next(row for row in book["Rule"].rows if row[2].value == edit.name)[1].value = edit.value
    return book


def moves_what_is_fixed(edit):
    """A sheet says that it cannot follow other years, another smooth or another bridge."""
    if not edit.name or edit.expected is None:
        return False
    before, after = edit.outcome, edit.expected
    is_smooth_moved = edit.name == "w" and "loess" in before.rule.text
    is_smooth_moved |= "random_walk" in before.rule.text
    origins = {gap.cell: gap.from_year for gap in before.gaps}
    is_bridge_moved = any(origins.get(gap.cell) != gap.from_year for gap in after.gaps)
    is_gap_in_smooth_filled = "loess" in before.rule.text and (edit.name, edit.year) in origins
    is_window_moved = before.evaluation.reads != after.evaluation.reads
    return is_smooth_moved or is_bridge_moved or is_gap_in_smooth_filled or is_window_moved


def moved_down(formula, sheet, tops):
    def moved(reference):
        top = tops[reference[1] or sheet]
        return re.sub(r"\d+", lambda row: str(int(row[0]) + top), reference[2])

    return re.sub(r"(?<![\w.])(?:(\w+)!)?([A-Z]+\d+(?::[A-Z]+\d+)?)(?![\w(])", moved, formula)


def spreadsheet_results(edits, folder):
    """The sheets stand one under another, since LibreOffice is slow to open files and sheets."""
    batch, bottom = openpyxl.Workbook(), 0
    stack = batch.create_sheet("Stack")
    for number, edit in enumerate(edits):
        book, tops = edited_book(edit), {}
        for sheet in book:
            tops[sheet.title] = bottom
            bottom += sheet.max_row
        for sheet in book:
            for cell in (cell for row in sheet.rows for cell in row):
                value = (
                    moved_down(cell.value, sheet.title, tops)
                    if cell.data_type == "f"
                    else cell.value
                )
                if value is not None and cell.data_type != "s":
                    stack.cell(cell.row + tops[sheet.title], cell.column, value)
        batch.active.append([number, f"=Stack!B{tops['Rule'] + 3}"])
    batch.save(folder / "all.xlsx")
    command = [program("soffice"), f"-env:UserInstallation={folder.as_uri()}/profile", "--headless"]
    subprocess.run(
        [*command, "--convert-to", "csv", "all.xlsx"], cwd=folder, check=True, capture_output=True
    )
    cells = [
        line.partition(",")[2]
        for line in (folder / "all.csv").read_text(encoding="utf-8").splitlines()
    ]
    return [None if cell.startswith(("#", "Err:")) else float(cell) for cell in cells]


def test_workbook_gives_the_evaluators_result_or_an_error(edits, tmp_path):
    assert_agrees(edits, spreadsheet_results(edits, tmp_path), moves_what_is_fixed)


def test_workbook_takes_the_powers_that_the_evaluator_takes(tmp_path):
    formulas = ["0.1 ^ 1e308", "0 ^ 0", "0 ^ 2", "(-2) ^ 3", "2 ^ -1"]
    edits = [
        Edit(outcome_of(formula, Case(2014, {"cpue": {}, "survey": {}}))) for formula in formulas
    ]
    assert spreadsheet_results(edits, tmp_path) == [0, 1, 0, -8, 0.5]


def test_workbook_gives_an_error_for_a_year_that_it_cannot_follow(tmp_path):
    series = {"cpue": dict.fromkeys(YEARS, 1.0), "survey": {2011: 2.0, 2012: 4.0}}
    outcome = outcome_of("mean(survey[:year-2])", Case(2014, series))
    edits = [Edit(outcome), Edit(outcome, "survey", 9, 2010), Edit(outcome, "year", 2013)]
    assert spreadsheet_results(edits, tmp_path) == [3, None, None]


def edited_script(edit):
    script = r_script(subject_of(edit.outcome)).decode()
    value = "NA" if edit.value is None else repr(edit.value)
    if not edit.name:
        return script
    if edit.is_agreed:
        place, text = rf'({edit.name}\["{edit.year}"\] <- rule.number\()[^,]+', rf"\g<1>{value}"
    elif edit.year and edit.outcome.case.series[edit.name][edit.year] is None:
        place, text = (
            rf"(observed.{edit.name} <- rule.observed\(c\()",
            rf'\g<1>"{edit.year}" = {value},',
        )
    elif edit.year:
        place, text = rf'(?s)(observed.{edit.name} <- .*?"{edit.year}" = )[^,\n]+', rf"\g<1>{value}"
    else:
        place, text = rf"(?m)^({edit.name} <- ).*", rf"\g<1>{value}"
    script, count = re.subn(place, text, script, count=1)
    assert count == 1
    return script


def test_script_gives_the_evaluators_result_or_stops(edits, tmp_path):
    for number, edit in enumerate(edits):
        (tmp_path / f"{number}.R").write_text(edited_script(edit), encoding="ascii")
    run = 'try(source(paste0(i, ".R"), local = new.env()), silent = TRUE); cat("<next>")'
    loop = f"invisible(compiler::enableJIT(0)); for (i in 0:{len(edits) - 1}) {{ {run} }}"
    done = subprocess.run(
        [program("Rscript"), "--vanilla", "-e", loop], cwd=tmp_path, capture_output=True, check=True
    )
    printed = [re.search(rb"Result: (\S+)", text) for text in done.stdout.split(b"<next>")[:-1]]
    assert_agrees(edits, [match and float(match[1]) for match in printed])


def test_working_and_figures_can_be_drawn_whatever_a_branch_not_taken_holds(edits):
    for outcome in (edit.outcome for edit in edits if not edit.name):
        assert [step.name for step in working(outcome)] == list(outcome.rule.formulas)
        assert why(outcome).endswith(".")
        for chart in [*curve_charts(outcome), windows_chart(outcome, "cpue", "CPUE", {})]:
            assert chart.plotly()["data"]


def test_formulas_stay_within_excels_limits():
    for edit in large_rules():
        book = openpyxl.load_workbook(
            io.BytesIO(workbook(subject_of(edit.outcome))), read_only=True
        )
        cells = [cell for sheet in book for row in sheet.rows for cell in row]
        for formula in (cell.value for cell in cells if cell.data_type == "f"):
            assert len(formula) <= 8192
            arguments = []
            for token in Tokenizer(formula).items:
                if token.subtype == "OPEN":
                    arguments.append(1)
                elif token.subtype == "CLOSE":
                    assert len(arguments) <= 64 and arguments.pop() <= 255
                elif token.subtype == "ARG":
                    arguments[-1] += 1


def test_rule_too_large_for_a_workbook_is_refused_with_the_cause():
    rule = rule_of(
        'all = "a[1513:2012]"\nx = "mean(mean('
        + ", ".join(f"all + {n}" for n in range(700))
        + '))"',
        "a = {}",
    )
    outcome = compute(rule, Case(2014, {"a": dict.fromkeys(range(1513, 2013), 1.0)}))
    with pytest.raises(InputError, match="too many for a workbook"):
        workbook(subject_of(outcome))
