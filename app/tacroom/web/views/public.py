"""The adopted recommendations of a stock, as its public page shows them."""

from dataclasses import dataclass

from tacroom.rules.explain import gap_sentence
from tacroom.rules.rule import Rule
from tacroom.store.entries.reviews import Recommendation, Tac
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords


@dataclass(frozen=True)
class PublishedYear:
    adopted: Recommendation
    superseded: list[Recommendation]
    rule: Rule
    tac: Tac | None

    @property
    def decisions(self) -> list[str]:
        """These tell what was done about each gap, without the reasons, which stay private."""
        sentences = []
        for decision in self.adopted.gaps:
            sentences.append(gap_sentence(decision.gap, self.rule.label(decision.series)))
        return sentences

    @property
    def rule_result(self) -> str:
        if self.adopted.rule_result is None:
            return "no result"
        return self.rule.amount(self.adopted.rule_result)


@dataclass(frozen=True)
class PublishedProcedure:
    procedure: Procedure

    @property
    def has_gaps(self) -> bool:
        return any(recommendation.gaps for recommendation in self.procedure.recommendations)

    @property
    def years(self) -> list[PublishedYear]:
        """The latest comes first."""
        years = []
        for year in reversed(self.procedure.years):
            recommendations = self.procedure.adopted(year)
            if not recommendations:
                continue
            *superseded, adopted = recommendations
            rule = self.procedure.version(adopted.version).rule
            years.append(PublishedYear(adopted, superseded, rule, self.procedure.tac(year)))
        return years


def published_procedures(records: StockRecords) -> list[PublishedProcedure]:
    procedures = records.procedures.values()
    return [PublishedProcedure(procedure) for procedure in procedures if procedure.recommendations]
