"""Where each stock and procedure stands, for the pages that list them."""

from dataclasses import dataclass
from functools import cached_property

from tacroom.plots.chart import Chart
from tacroom.plots.series import tac_chart
from tacroom.store.chain import BrokenTrailError
from tacroom.store.records import Procedure, Recommendation, StockRecords, Tac
from tacroom.workflow.access import Desk
from tacroom.workflow.answers import Answer
from tacroom.workflow.choices import Choices
from tacroom.workflow.due import Due, values_due
from tacroom.workflow.recommendations import Flag, flag_for
from tacroom.workflow.reviews import due_review, recommended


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
        latest = filter(None, map(self.procedure.recommendation, self.procedure.years))
        return [recommendation for recommendation in latest if not self.procedure.tac(recommendation.year)]

    @cached_property
    def rows(self) -> list[YearRow]:
        rows = []
        for year in reversed(self.procedure.years):
            adopted, advice = self.procedure.recommendation(year), recommended(self.procedure, year)
            flag = flag_for(self.records, adopted) if adopted else None
            rows.append(YearRow(year, advice.value if advice else None, adopted, self.procedure.tac(year), flag))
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
class StockOverview:
    records: StockRecords
    procedures: list[ProcedureOverview]
    due: list[Due]
    fault: str = ""


def stock_overview(desk: Desk) -> StockOverview:
    try:
        records = desk.records
    except BrokenTrailError as error:
        return StockOverview(StockRecords(desk.stock.slug, desk.stock.name), [], [], str(error))
    return StockOverview(
        records, [ProcedureOverview(records, p) for p in records.procedures.values()], values_due(records)
    )
