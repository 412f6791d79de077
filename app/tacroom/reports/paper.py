"""The recommendation paper."""

from tacroom.errors import InputError
from tacroom.notation import day, exact, figure
from tacroom.plots.questions import waterfall_chart
from tacroom.plots.rule_curves import curve_charts
from tacroom.reports.document import Document
from tacroom.reports.paper_data import add_data, add_gaps
from tacroom.reports.subject import Subject
from tacroom.reports.trials import add_circumstances, add_long_term, add_trial
from tacroom.rules.explain import function_notes, working
from tacroom.rules.mathematics import equation
from tacroom.rules.outcome import Outcome
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.circumstances import check_envelopes
from tacroom.workflow.reviews.faulty_rules import RuleCorrection
from tacroom.workflow.reviews.news import changes_since
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.reviews.waterfall import METHOD, Waterfall, waterfall


def paper_on(subject: Subject, group: str) -> Document:
    answer = subject.answer
    opening = "Recommendation of" if subject.recommendation else "Draft for"
    subtitle = f"{opening} the {group.removeprefix('The ')}"
    paper = Document(answer.review.title, subtitle, subject.mark)
    _add_summary(paper, subject)
    _add_rule(paper, answer)
    if answer.outcome:
        add_data(paper, answer, answer.outcome)
        add_gaps(paper, answer)
    if answer.illustration:
        _add_working(paper, answer, answer.illustration)
        _add_change(paper, answer, answer.illustration)
    if trial := subject.trial:
        paper.section("Long-term performance")
        records = answer.review.records
        add_trial(paper, records, trial.run, trial.results, trial.removal, trial.candidate)
    elif subject.long_term:
        paper.section("Long-term performance")
        add_long_term(paper, subject.long_term)
    envelope_check = check_envelopes(answer, subject.recommendation)
    if envelope_check or subject.verdicts:
        add_circumstances(paper, envelope_check, subject.verdicts)
    _add_decision(paper, subject)
    paper.seals([subject.seal])
    return paper


def _add_summary(paper: Document, subject: Subject) -> None:
    answer = subject.answer
    review = answer.review
    paper.section("Summary")
    paper.add("headline", subject.headline)
    explanation = f"{subject.caveat} {answer.why}".strip()
    if answer.span or subject.recommendation:
        explanation = f"{_opening_sentence(subject)} {explanation}"
    paper.add("paragraph", explanation)
    if subject.further_figures:
        paper.table(["Further result", "Amount"], subject.further_figures, widths=[3, 1], right=[1])
    for note in subject.further_notes:
        paper.add("paragraph", note)
    if review.previous:
        previous = answer.rule.amount(review.previous.value)
        origin = f"the one {review.previous.source} for {review.previous_year}"
        paper.add("paragraph", f"The previous TAC, {previous}, is {origin}.")
    if review.last_year > review.year:
        span = f"from {review.year} to {review.last_year}"
        paper.add("paragraph", f"Unless it is reviewed sooner, it holds for each year {span}.")
    paper.bullets(f"{label}: {value}." for label, value in answer.outputs)
    paper.bullets(f"What if: {text}." for text in answer.what_ifs)
    paper.bullets([*subject.assumptions, *answer.decisions, *answer.doubts, *answer.warnings])
    if answer.without_departure is not None:
        without = answer.figures_without_departure
        paper.add("paragraph", f"Without the departure, the rule gives {without}.")
    if subject.later_revisions:
        paper.add("paragraph", " ".join(subject.later_revisions))
    if subject.rule_correction:
        _add_rule_correction(paper, subject.rule_correction)


def _add_rule_correction(paper: Document, correction: RuleCorrection) -> None:
    paper.add("subheading", "A correction to the rule")
    paper.add("paragraph", correction.summary)
    rows = []
    for effect in correction.effects:
        figures = [effect.figure, effect.corrected, effect.difference]
        rows.append([str(effect.year), effect.status, *figures])
    header = ["Year", "Status", "Earlier rule", "Corrected rule", "Difference"]
    paper.table(header, rows, widths=[0.7, 1.6, 1.6, 1.6, 2.5], right=[2, 3])
    paper.add("small", correction.method)


def _opening_sentence(subject: Subject) -> str:
    review = subject.answer.review
    verb = "is recommended at" if subject.recommendation else "would be"
    text = f"The {review.year} {review.procedure.name} {verb} {subject.headline}"
    if change := subject.change:
        text += f" ({change[0].lower()}{change[1:]})"
    return f"{text}."


def _add_rule(paper: Document, answer: Answer) -> None:
    rule = answer.rule
    review = answer.review
    paper.section("The rule")
    description = f"{rule.file.name}, version {review.version.number}. {rule.file.description}"
    if rule.file.source:
        description += f" Source: {rule.file.source}"
    paper.add("paragraph", description)
    for step, formula in rule.formulas.items():
        paper.equation(rule.label(step), equation(step, formula))
    year_note = f"Here year is {review.year}, for which the TAC is set."
    paper.add("small", " ".join([year_note, *function_notes(rule)]))
    rows = []
    for name, revision in review.revisions.items():
        rows.append([name, _series_meaning(review, name), f"revision {revision}"])
    for name, kind in rule.tac_series.items():
        meaning = f"The TAC {kind} for each earlier year"
        rows.append([name, rule.file.series[name].label or meaning, "as recorded"])
    for name, parameter in rule.file.parameters.items():
        value = answer.choices.parameters.get(name, parameter.value)
        rows.append([name, parameter.label, exact(value)])
    paper.table(["Symbol", "Meaning", "Value"], rows, widths=[2, 5, 1.3], right=[2])


def _series_meaning(review: Review, name: str) -> str:
    """A rule taken from another stock may still have that stock's names for its series."""
    label = review.label(name)
    stored = review.records.series.get(review.version.series[name])
    if stored is None or stored.label == label:
        return label
    return f"{label}, which is the stock's series “{stored.label}”"


def _add_working(paper: Document, answer: Answer, outcome: Outcome) -> None:
    paper.section("The working")
    if answer.provisional_rule:
        paper.add("paragraph", f"With rule {answer.provisional_rule} for what is undecided.")
    rows = []
    for step in working(outcome):
        lines = [step.with_numbers, *step.limits]
        if isinstance(step.value, dict):
            by_year = [f"{year}: {figure(value)}" for year, value in step.value.items()]
            lines.append("; ".join(by_year))
        rows.append([step.label, "\n".join(line for line in lines if line), step.shown])
    paper.table(["Step", "With its numbers", "Value"], rows, widths=[2.2, 5, 1.1], right=[2])
    rounded = "results are" if answer.rule.file.further_results else "result is"
    paper.add("small", f"Steps are shown rounded but computed in full. Only the {rounded} rounded.")
    charts = curve_charts(outcome)
    paper.figures(charts, wide=len(charts) == 1)


def _add_change(paper: Document, answer: Answer, outcome: Outcome) -> None:
    review = answer.review
    paper.section("What changed since last year")
    try:
        change = waterfall(answer, outcome)
    except InputError as error:
        paper.add("paragraph", str(error))
    else:
        _add_waterfall(paper, answer, change)
    if last := review.procedure.holding(review.year - 1):
        paper.bullets(changes_since(review, last.entry.number))


def _add_waterfall(paper: Document, answer: Answer, change: Waterfall) -> None:
    rule = answer.rule
    year = answer.review.year
    if change.caveat:
        paper.add("paragraph", change.caveat)
    rows = [[str(year - 1), "", rule.amount(change.start)]]
    rows += [[part.name, part.meaning, part.text] for part in change.parts]
    rows.append([str(year), "", rule.amount(change.end)])
    paper.table(["Part", "Meaning", "Size"], rows, widths=[2, 5, 1.2], right=[2])
    paper.add("small", METHOD)
    sizes = [(part.name, float(part.size)) for part in change.parts]
    paper.figures([waterfall_chart(rule, year, change.start, sizes, change.end)], wide=True)


def _add_decision(paper: Document, subject: Subject) -> None:
    paper.section("The decision")
    adopted = subject.recommendation
    if adopted is None:
        paper.add("paragraph", "None has been taken on these figures. This is a draft.")
        return
    answer = subject.answer
    text = f"{adopted.entry.author} adopted {subject.headline} on {day(adopted.entry.at)}"
    if adopted.supersedes is not None:
        text += f", as a correction that supersedes {answer.rule.amount(adopted.supersedes)}"
    paper.add("paragraph", f"{text}. The reason given:")
    paper.add("quote", adopted.reason)
    for decision in adopted.gaps:
        if decision.reason != adopted.reason:
            label = answer.review.label(decision.series)
            paper.add("bullet", f"{label}, {decision.year}: {decision.reason}")
    for opening, words in subject.dissent:
        paper.add("paragraph", opening)
        paper.add("quote", words)
    software = f"tacroom {adopted.software}, evaluator {adopted.evaluator}"
    paper.add("small", f"Audit entry {adopted.entry.number}; {software}.")
