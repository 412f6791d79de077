"""The parts of a review page that workers draw: the reply to its question, and the long-term table.

A page is drawn at once, with a placeholder for each. A part's key is a hash of the records and
choices behind it, and only an answer with that key can take the placeholder's place.
"""

from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from html import escape

from tacroom.errors import RefusalError
from tacroom.recent import Recent
from tacroom.store.chain import sha256
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.web import addresses
from tacroom.web.rendering import templates
from tacroom.web.views import questions as question_view
from tacroom.web.workers import PROGRESS_SECONDS, Report, Task, Workers
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.long_term import long_term
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.studies.rule_sources import latest_trial

_answers = Recent[str](20_000_000, len)  # drawn parts by key, up to so many characters in all


@dataclass(frozen=True)
class SlowPart:
    task: Task
    address: str  # where a page's script waits for it

    @cached_property
    def placeholder(self) -> str:
        template = templates.get_template("reviews/awaited.html")
        return template.render(key=self.task.key, address=self.address)

    @property
    def html(self) -> str:
        """This is the answer if the process has it already, and otherwise the placeholder."""
        return _answers.get(self.task.key) or self.placeholder

    async def progress(self, workers: Workers, is_chair: bool) -> AsyncGenerator[float | str, None]:
        """Yield the share that is done, again and again, and at last the HTML.

        Closing the generator ends the wait.
        """
        html = _answers.get(self.task.key)
        if html is None:
            with workers.waiting_for(self.task, is_chair) as job:
                while not await job.has_ended(within=PROGRESS_SECONDS):
                    yield job.share
                try:
                    html = _answers.put(self.task.key, job.outcome.result())
                except RefusalError as error:
                    html = f'<p class="warning">{escape(str(error))}</p>'
        yield html


@dataclass(frozen=True)
class SlowParts:
    question: SlowPart | None
    long_term: SlowPart | None
    trial: int | None  # the number of the trial behind the long-term table

    @property
    def all(self) -> list[SlowPart]:
        return [part for part in (self.long_term, self.question) if part]


def without_records(review: Review) -> Review:
    """Make a review small enough to send with each task. A worker keeps the records itself."""
    procedure = Procedure(review.procedure.slug, review.procedure.name)
    # A version that is read afresh does not carry its parsed rule along.
    version = RuleVersion.read(review.version.entry)
    return replace(review, records=StockRecords(), procedure=procedure, version=version)


def with_records(review: Review, records: StockRecords) -> Review:
    """Undo `without_records`, in the worker."""
    procedure = records.procedure(review.procedure.slug)
    version = procedure.version(review.version.number)
    return replace(review, records=records, procedure=procedure, version=version)


def _draw_question(review: Review, screen: Screen, records: StockRecords, report: Report) -> str:
    answer = Answer(with_records(review, records), screen.choices)
    reply = question_view.reply(answer, screen, report)
    return templates.get_template("reviews/reply.html").render(answer=answer, reply=reply)


def _draw_long_term(review: Review, screen: Screen, records: StockRecords, _: Report) -> str:
    ahead = long_term(with_records(review, records), screen.choices.parameters)
    return templates.get_template("reviews/long_term_table.html").render(ahead=ahead)


def _part(review: Review, screen: Screen, draw: Callable[..., str], page: Screen) -> SlowPart:
    """`screen` holds only what `draw` depends on, so that more people share its answer.

    `page` is what another server process needs in order to arrive at the same part.
    """
    key = sha256(f"{draw.__name__} {review.records.head} {review.basis} {screen.query}")[:32]
    task = Task(key, review.records, partial(draw, without_records(review), screen))
    fields = page.fields() | {"version": str(review.version.number)}
    address = addresses.with_query(f"{addresses.review(review)}/answers/{key}", fields)
    return SlowPart(task, address)


def slow_parts(answer: Answer, screen: Screen, is_adopted: bool) -> SlowParts:
    review = answer.review
    parameters = answer.choices.parameters
    assumed_cv = screen.assumed_cv if screen.question == "certainty" else ""
    asked = Screen(answer.choices, screen.question, assumed_cv)
    # An adopted review has its choices from the recommendation, and not from the address.
    page = replace(asked, choices=Choices()) if is_adopted else replace(asked, reopened=True)

    question = None
    if screen.question and answer.illustration:
        question = _part(review, asked, _draw_question, page)

    tested = latest_trial(review.records, review.procedure) if parameters else None
    if tested is None:
        return SlowParts(question, long_term=None, trial=None)
    supposed = Screen(Choices(parameters=parameters))
    table = _part(review, supposed, _draw_long_term, page)
    return SlowParts(question, table, tested.trial.number)
