"""The recommendation paper."""

from tacroom.errors import InputError
from tacroom.notation import day, exact, figure
from tacroom.plots.questions import waterfall_chart
from tacroom.plots.rule_curves import curve_charts
from tacroom.plots.series import windows_chart
from tacroom.reports.document import Document
from tacroom.reports.subject import Subject
from tacroom.reports.trials import add_circumstances, add_long_term, add_trial
from tacroom.rules.explain import function_notes, key_steps, working
from tacroom.rules.gaps import RULE_NAMES
from tacroom.rules.mathematics import equation
from tacroom.rules.outcome import Outcome
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.circumstances import check_envelopes
from tacroom.workflow.reviews.news import changes_since
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.reviews.waterfall import METHOD, waterfall

_SERIES_A_TABLE = 8
_SHADES = {
    frozenset([True]): "cfe2ee",
    frozenset([False]): "e6e7e8",
    frozenset([True, False]): "b3c9d6",
}


def _summary(paper: Document, subject: Subject) -> None:
    answer, review = subject.answer, subject.answer.review
    paper.section("Summary")
    paper.add("headline", subject.headline)
    verb = "is recommended at" if subject.recommendation else "would be"
    change = f" ({subject.change[0].lower()}{subject.change[1:]})" if subject.change else ""
    opening = f"The {review.year} {review.procedure.name} {verb} {subject.headline}{change}. "
    opening *= bool(answer.span or subject.recommendation)
    paper.add("paragraph", opening + f"{subject.caveat} {answer.why}".strip())
    if review.previous:
        previous = answer.rule.amount(review.previous.value)
        paper.add(
            "paragraph",
            f"The previous TAC, {previous}, is the one {review.previous.source} for {review.previous_year}.",
        )
    if review.last_year > review.year:
        paper.add(
            "paragraph",
            f"Unless it is reviewed sooner, it holds for each year from {review.year} to {review.last_year}.",
        )
    paper.bullets(f"{label}: {value}." for label, value in answer.outputs)
    what_ifs = [f"What if: {text}." for text in answer.what_ifs]
    paper.bullets([*what_ifs, *answer.assumptions, *answer.decisions, *answer.doubts])
    if answer.without_departure is not None:
        paper.add(
            "paragraph",
            f"Without the departure, the rule gives {answer.rule.amount(answer.without_departure)}.",
        )


def _stored_as(review: Review, name: str) -> str:
    """A rule taken from another stock may still have that stock's names for its series."""
    label, own = review.label(name), review.records.series.get(review.version.series[name])
    return (
        label
        if own is None or own.label == label
        else f"{label}, which is the stock's series “{own.label}”"
    )


def _rule(paper: Document, answer: Answer) -> None:
    rule = answer.rule
    paper.section("The rule")
    source = f" Source: {rule.file.source}" if rule.file.source else ""
    paper.add(
        "paragraph",
        f"{rule.file.name}, version {answer.review.version.number}. {rule.file.description}{source}",
    )
    for step, formula in rule.formulas.items():
        paper.add("equation", rule.label(step), box=equation(step, formula))
    notes = function_notes(rule)
    paper.add(
        "small", " ".join([f"Here year is {answer.review.year}, for which the TAC is set.", *notes])
    )
    rows = [
        [name, _stored_as(answer.review, name), f"revision {n}"]
        for name, n in answer.review.revisions.items()
    ]
    for name, spec in rule.file.parameters.items():
        rows.append([name, spec.label, exact(answer.choices.parameters.get(name, spec.value))])
    paper.table(["Symbol", "Meaning", "Value"], rows, [2, 5, 1.3], [2])


def _data(paper: Document, answer: Answer, outcome: Outcome) -> None:
    review, gaps = answer.review, {gap.cell: gap for gap in outcome.gaps}
    kinds: dict[tuple[str, int], frozenset[bool]] = {}
    for read in outcome.evaluation.reads:
        for year in read.years:
            kinds[read.series, year] = kinds.get((read.series, year), frozenset()) | {read.recent}

    def text(cell: tuple[str, int]) -> str:
        value, gap = answer.choices.values.get(cell, review.observed(cell)), gaps.get(cell)
        observed = "" if value is None else figure(value, 7)
        return (
            f"{observed} ({figure(gap.value)})".strip()
            if gap and gap.value is not None
            else observed or "–"
        )

    paper.section("The data")
    names = [name for name in review.observations if review.observations[name]]
    for start in range(0, len(names), _SERIES_A_TABLE):
        own = names[start : start + _SERIES_A_TABLE]
        years = sorted(
            {y for name in own for y in review.observations[name]}
            | {y for name, y in kinds if name in own}
        )
        rows = [[str(year), *(text((name, year)) for name in own)] for year in years]
        shades = [
            ["", *(_SHADES.get(kinds.get((name, year), frozenset()), "") for name in own)]
            for year in years
        ]
        paper.table(
            ["Year", *map(review.label, own)],
            rows,
            [0.7, *[1] * len(own)],
            range(1, len(own) + 1),
            shades,
        )
    paper.add(
        "small",
        "Historical windows are grey and recent ones blue. A value in brackets was not observed.",
    )
    paper.figures(
        [
            windows_chart(outcome, name, review.label(name), answer.supposed(name))
            for name in names[:24]
        ]
    )


def _gaps(paper: Document, answer: Answer) -> None:
    paper.section("Missing data")
    if not answer.panels:
        paper.add("paragraph", "No value that the rule needs is missing.")
    for panel in answer.panels:
        steps = [
            s
            for s in key_steps(answer.rule)
            if panel.gap.series in answer.rule.step_traits(s).series
        ]
        rows = []
        for option in panel.options:
            name = f"Rule {option.rule}, {RULE_NAMES[option.rule]}" + " (chosen)" * (
                panel.gap.rule == option.rule
            )
            span = "not available" if option.unavailable else "–"
            if option.low is not None and option.high is not None:
                span = answer.range_text(option.low, option.high)
            rows.append(
                [
                    name,
                    figure(option.value),
                    *(figure((option.steps or {}).get(s)) for s in steps),
                    span,
                ]
            )
        if panel.gap.rule == "substitute":
            values = [answer.outcome.steps[s] if answer.outcome else None for s in steps]
            shown = [figure(value) if isinstance(value, float) else "–" for value in values]
            rows.append(["Agreed value (chosen)", exact(panel.gap.value), *shown, answer.headline])
        paper.add("subheading", f"{panel.label}, {panel.gap.year}")
        header = ["Decision", "Value used", *map(answer.rule.label, steps), "Result"]
        paper.table(header, rows, [2, *[1.3] * (len(header) - 1)], range(1, len(header)))
        paper.add("paragraph", panel.verdict)


def _working(paper: Document, answer: Answer, outcome: Outcome) -> None:
    paper.section("The working")
    if answer.provisional_rule:
        paper.add("paragraph", f"With rule {answer.provisional_rule} for what is undecided.")
    rows = []
    for step in working(outcome):
        by_year = (
            [f"{y}: {figure(x)}" for y, x in step.value.items()]
            if isinstance(step.value, dict)
            else []
        )
        rows.append(
            [
                step.label,
                "\n".join(filter(None, [step.with_numbers, *step.limits, "; ".join(by_year)])),
                step.shown,
            ]
        )
    paper.table(["Step", "With its numbers", "Value"], rows, [2.2, 5, 1.1], [2])
    paper.add("small", "Steps are shown rounded but computed in full. Only the result is rounded.")
    charts = curve_charts(outcome)
    paper.figures(charts, wide=len(charts) == 1)


def _change(paper: Document, answer: Answer, outcome: Outcome) -> None:
    review = answer.review
    paper.section("What changed since last year")
    try:
        found = waterfall(answer, outcome)
    except InputError as error:
        paper.add("paragraph", str(error))
    else:
        if found.caveat:
            paper.add("paragraph", found.caveat)
        rows = [[part.name, part.meaning, part.text] for part in found.parts]
        ends = [
            [str(year), "", answer.rule.amount(x)]
            for year, x in ((review.year - 1, found.start), (review.year, found.end))
        ]
        paper.table(["Part", "Meaning", "Size"], [ends[0], *rows, ends[1]], [2, 5, 1.2], [2])
        paper.add("small", METHOD)
        parts = [(part.name, float(part.size)) for part in found.parts]
        paper.figures(
            [waterfall_chart(answer.rule, review.year, found.start, parts, found.end)], wide=True
        )
    if last := review.procedure.holding(review.year - 1):
        paper.bullets(changes_since(review, last.entry.number))


def _decision(paper: Document, subject: Subject) -> None:
    paper.section("The decision")
    if (adopted := subject.recommendation) is None:
        paper.add("paragraph", "None has been taken on these figures. This is a draft.")
        return
    details = adopted.details
    earlier = details["supersedes"]
    correction = (
        ""
        if earlier is None
        else f", as a correction that supersedes {subject.answer.rule.amount(earlier)}"
    )
    paper.add(
        "paragraph",
        f"{adopted.entry.author} adopted {subject.headline} on {day(adopted.entry.at)}{correction}. The reason given:",
    )
    paper.add("quote", adopted.reason)
    own = (gap for gap in details["gaps"] if gap["reason"] != adopted.reason)
    paper.bullets(
        f"{subject.answer.review.label(gap['series'])}, {gap['year']}: {gap['reason']}"
        for gap in own
    )
    for opening, words in subject.dissent:
        paper.add("paragraph", opening)
        paper.add("quote", words)
    paper.add(
        "small",
        f"Audit entry {adopted.entry.number}; tacroom {details['software']}, evaluator {details['evaluator']}.",
    )


def paper_on(subject: Subject, group: str) -> Document:
    answer = subject.answer
    paper = Document(
        answer.review.title,
        f"{'Recommendation of' if subject.recommendation else 'Draft for'} the {group.removeprefix('The ')}",
        subject.mark,
    )
    _summary(paper, subject)
    _rule(paper, answer)
    if answer.outcome:
        _data(paper, answer, answer.outcome)
        _gaps(paper, answer)
    if answer.illustration:
        _working(paper, answer, answer.illustration)
        _change(paper, answer, answer.illustration)
    if subject.trial:
        paper.section("Long-term performance")
        add_trial(paper, answer.review.records, *subject.trial)
    elif subject.long_term:
        paper.section("Long-term performance")
        add_long_term(paper, subject.long_term)
    watched = check_envelopes(answer, subject.recommendation)
    if watched or subject.verdicts:
        add_circumstances(paper, watched, subject.verdicts)
    _decision(paper, subject)
    paper.seals([subject.seal])
    return paper
