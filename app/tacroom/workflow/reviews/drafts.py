"""Trying a rule on a stock before it is saved or approved."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from tacroom.errors import ConflictError
from tacroom.questions.rule_warnings import check_rule
from tacroom.rules.examples import ExampleRun, run_examples
from tacroom.rules.rule import Rule, parse_rule
from tacroom.store.chain import sha256
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.procedures import Confirmation, matches_as_saved
from tacroom.workflow.reviews.reviews import Review, due_year, review_under


@dataclass(frozen=True)
class RulePreview:
    """What a rule gives on a stock's data, and what is wrong with it."""

    review: Review

    @cached_property
    def answer(self) -> Answer:
        return Answer(self.review, Choices())

    @property
    def examples(self) -> list[ExampleRun]:
        return run_examples(self.review.rule)

    @property
    def warnings(self) -> list[str]:
        if self.review.rule.asks_for:
            return []  # they would rest on values that are not the stock's
        return check_rule(self.review.rule, self.review.case)

    @property
    def basis(self) -> str:
        """This is a hash of the figure and of all that it was worked out from."""
        review = self.review
        shown = [review.rule.text, review.year, review.pins().as_json(), self.answer.headline]
        return sha256(repr(shown))[:16]


def preview_of_version(
    records: StockRecords, procedure: Procedure, version: RuleVersion
) -> RulePreview:
    """Try a rule version on the year whose review is open."""
    year = due_year(records, procedure)
    return RulePreview(review_under(records, procedure, year, version))


def preview_of_text(
    records: StockRecords,
    slug: str,
    rule: Rule,
    matches: Mapping[str, str],
    last_tac: tuple[int, float] | None = None,
) -> RulePreview:
    """Try a rule that is not saved. `slug` is blank if its procedure is not saved either.

    `last_tac` is a year and a figure that were typed beside the rule.
    """
    version = RuleVersion(
        procedure=slug,
        procedure_name=rule.file.name,
        number=0,
        text=rule.text,
        series=matches_as_saved(records, rule, matches),
        reason="",
    )
    procedure = records.procedures.get(slug) or Procedure("", rule.file.name, (version,))
    if last_tac is None:
        return preview_of_version(records, procedure, version)
    last_year, figure = last_tac
    review = review_under(records, procedure, last_year + 1, version)
    return RulePreview(review.starting_from(figure))


def as_shown(
    basis: str, slug: str, text: str, last_tac: tuple[int, float] | None = None
) -> Confirmation | None:
    """Hold a save to the preview that has this basis. A save with no basis is not held to any."""
    if not basis:
        return None

    def confirm(records: StockRecords, matches: Mapping[str, str]) -> None:
        preview = preview_of_text(records, slug, parse_rule(text), matches, last_tac)
        if preview.basis != basis:
            raise ConflictError(
                "Nothing was saved, because the rule or the stock's data changed after the result "
                "was shown. Check the new result, and save again.",
                [f"On this stock's data, {preview.review.year}: {preview.answer.headline}"],
            )

    return confirm
