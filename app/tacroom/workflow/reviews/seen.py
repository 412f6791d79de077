"""What a person had on their screen when they adopted, judged, proposed or dissented.

A page carries it as a token. Before anything is saved it is worked out again from the records, and
only that fresh copy is ever stored.
"""

from collections.abc import Iterable
from typing import Self

import msgspec

from tacroom.errors import ConflictError, InputError
from tacroom.store.entries.reviews import Recommendation
from tacroom.workflow.fields import split_basis
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.news import changes_since
from tacroom.workflow.reviews.reviews import Review


class Seen(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    title: str  # of the review
    length: int  # of the stock's trail, which also grows by entries that do not bear on this
    figure: str = ""  # as the headline gave it; blank if the review was not on the screen
    further_results: str = ""  # in words
    inputs: str = ""  # a hash of the data, the rule version and the previous TAC
    choices: str = ""  # as a query string
    what_ifs: tuple[str, ...] = ()
    decisions: tuple[str, ...] = ()
    adopted: int = 0  # the number of the recommendation, if that is what was shown
    circumstances: tuple[str, ...] = ()  # the flags, and any earlier verdict

    @classmethod
    def of_answer(cls, answer: Answer, circumstances: Iterable[str] = ()) -> Self:
        review = answer.review
        _, inputs_hash = split_basis(review.basis)
        return cls(
            title=review.title,
            length=review.records.length,
            figure=answer.headline,
            further_results=answer.further_in_words,
            inputs=inputs_hash,
            choices=answer.choices.query,
            what_ifs=tuple(answer.what_ifs),
            decisions=tuple(answer.decisions),
            circumstances=tuple(circumstances),
        )

    @classmethod
    def of_decision(cls, review: Review, recommendation: Recommendation | None) -> Self:
        """Describe what stands adopted for the review's year, which may be nothing yet."""
        length = review.records.length
        if recommendation is None:
            return cls(review.title, length)
        figure = review.rule.amount(recommendation.result)
        return cls(review.title, length, figure, adopted=recommendation.number)

    @classmethod
    def from_token(cls, token: str) -> Self | None:
        """A script that sends no token has seen no screen, and gets None."""
        if not token:
            return None
        try:
            return msgspec.json.decode(token, type=cls)
        except (msgspec.DecodeError, UnicodeError):
            raise InputError(
                "This form is from another page. Copy your text, and reload the page."
            ) from None

    @property
    def token(self) -> str:
        return msgspec.json.encode(self).decode()

    def is_same_as(self, other: "Seen") -> bool:
        """A longer trail alone is no difference."""
        return self == msgspec.structs.replace(other, length=self.length)

    def differences_from(self, earlier: "Seen") -> list[str]:
        if earlier.title != self.title:
            return [f"It was about {earlier.title}, and is now about {self.title}."]
        differences = []
        if earlier.figure and earlier.figure != self.figure:
            differences.append(f"The figure was {earlier.figure}, and is now {self.figure}.")
        if earlier.adopted != self.adopted:
            return differences  # a recommendation's own entry tells its decisions
        if earlier.figure and earlier.further_results != self.further_results:
            were = earlier.further_results or "none"
            are = self.further_results or "none"
            differences.append(f"The further results were {were}. They are now {are}.")
        before = earlier._statements()
        now = self._statements()
        differences += [f"Before: {statement}" for statement in before if statement not in now]
        differences += [f"Now: {statement}" for statement in now if statement not in before]
        return differences

    def _statements(self) -> list[str]:
        supposed = [f"What if: {what_if}." for what_if in self.what_ifs]
        return [*supposed, *self.decisions, *self.circumstances]


def _outdated(undone: str, again: str) -> str:
    return (
        f"{undone}, because the review changed after it was shown to you. "
        f"Check it and {again} again."
    )


def check_seen(seen: Seen | None, now: Seen, review: Review, undone: str, again: str) -> None:
    """Refuse, with the differences, unless what was seen is what holds now.

    `undone` says what was not saved, as in "Nothing was adopted". `again` is a verb, as in "adopt".
    """
    if seen is None or seen.is_same_as(now):
        return
    changes = now.differences_from(seen) + changes_since(review, seen.length)
    raise ConflictError(_outdated(undone, again), changes, now.token)


def check_basis(review: Review, basis: str, undone: str, again: str) -> None:
    """Refuse as `check_seen` does, for a program or a link that names only the review's inputs."""
    length_seen, inputs_seen = split_basis(basis)
    _, inputs_now = split_basis(review.basis)
    if inputs_seen != inputs_now:
        raise ConflictError(_outdated(undone, again), changes_since(review, length_seen or 0))
