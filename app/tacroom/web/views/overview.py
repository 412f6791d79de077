"""Where each stock and procedure stands, for the pages that list them."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from sqlalchemy.orm import Session

from tacroom.plots.chart import Chart
from tacroom.plots.series import tac_chart
from tacroom.recent import Recent
from tacroom.store.chain import BrokenTrailError
from tacroom.store.entries.reviews import Recommendation, Tac
from tacroom.store.models import Stock
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.web import addresses
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.recommendations import Flag, flag_for
from tacroom.workflow.reviews.reviews import due_review, recommended
from tacroom.workflow.reviews.values_due import values_due
from tacroom.workflow.stocks.records_cache import records_of

PAGE = 12  # stocks in a list


@dataclass(frozen=True)
class YearRow:
    year: int
    recommended: float | None
    recommendation: Recommendation | None
    tac: Tac | None
    flag: Flag | None


@dataclass(frozen=True)
class ProcedureOverview:
    records: StockRecords
    procedure: Procedure

    @cached_property
    def answer(self) -> Answer:
        return Answer(due_review(self.records, self.procedure), Choices())

    @property
    def awaiting_tac(self) -> list[Recommendation]:
        latest = {own.year: own for own in self.procedure.recommendations}
        return [
            latest[year]
            for year in sorted(
                latest.keys() - {t.year for t in self.procedure.tacs if t.kind == "set"}
            )
        ]

    @property
    def awaited_year(self) -> int | None:
        return self.answer.awaited_year if self.procedure.recommendations else None

    @property
    def headline(self) -> str:
        """Blank before the new values are in, since it would be taken for a forecast."""
        return self.answer.headline if self.answer.span and not self.awaited_year else ""

    @property
    def state(self) -> str:
        answer, count = self.answer, len(self.answer.undecided)
        if not answer.review.is_in_force:
            return "Rule not yet approved"
        if self.awaited_year:
            return f"Waiting for the values of {self.awaited_year}"
        return answer.problem or (
            f"{count} missing value{'s' * (count > 1)} to decide" if count else "Ready to adopt"
        )

    @cached_property
    def rows(self) -> list[YearRow]:
        rows = []
        for year in reversed(self.procedure.years):
            adopted, advice = self.procedure.recommendation(year), recommended(self.procedure, year)
            flag = flag_for(self.records, adopted) if adopted else None
            rows.append(
                YearRow(
                    year, advice.value if advice else None, adopted, self.procedure.tac(year), flag
                )
            )
        return rows

    @property
    def chart(self) -> Chart:
        return tac_chart(
            f"tacs-{self.procedure.slug}",
            self.procedure.name,
            self.answer.rule.file.unit,
            {row.year: row.recommended for row in self.rows},
            {row.year: row.tac.value for row in self.rows if row.tac},
        )


@dataclass(frozen=True)
class OpenReview:
    procedure: str
    name: str
    year: int
    address: str
    state: str
    headline: str
    awaiting_tac: list[tuple[int, str, str]]  # year, address and amount


@dataclass(frozen=True)
class Standing:
    """All that a list of stocks shows of one. It is small, so it is kept for far more stocks than their records."""

    slug: str
    name: str
    series: list[str] = field(default_factory=list)
    reviews: list[OpenReview] = field(default_factory=list)
    due: list[tuple[str, str]] = field(default_factory=list)  # what, and its address
    fault: str = ""


def _open_review(own: ProcedureOverview) -> OpenReview:
    answer, procedure = own.answer, own.procedure
    waiting = [
        (
            adopted.year,
            addresses.year(own.records, procedure, adopted.year),
            answer.rule.amount(adopted.result),
        )
        for adopted in own.awaiting_tac
    ]
    address = addresses.review(answer.review)
    return OpenReview(
        procedure.slug,
        procedure.name,
        answer.review.year,
        address,
        own.state,
        own.headline,
        waiting,
    )


_standings = Recent[Standing](10_000)


def standing_of(session: Session, stock: Stock) -> Standing:
    def work_out() -> Standing:
        records = records_of(session, stock.trail)
        reviews = [
            _open_review(ProcedureOverview(records, own)) for own in records.procedures.values()
        ]
        due = [
            (f"{own.series.label}, {own.year}", addresses.series(records, own.series))
            for own in values_due(records)
        ]
        return Standing(records.slug, records.name, list(records.series), reviews, due)

    try:
        return _standings.kept((addresses.root(), stock.trail.head, date.today().year), work_out)
    except BrokenTrailError as error:
        return Standing(stock.slug, stock.name, fault=str(error))
