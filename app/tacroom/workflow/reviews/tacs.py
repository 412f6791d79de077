"""The TACs that were set, and those recommended before the stock came here."""

from datetime import date

from tacroom.errors import ConflictError, DoubtError, ForbiddenError, InputError
from tacroom.notation import checked_year
from tacroom.rules.rule import Rule
from tacroom.store.chain import Entry
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import prose
from tacroom.workflow.reviews.reviews import year_the_data_reach
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.sentences import sentence

_TAC_ENTRIES = ("tac_recorded", "tac_withdrawn", "recommendation_adopted")


def _check_unchanged(
    records: StockRecords, slug: str, year: int, kind: str, seen: int | None
) -> None:
    """Refuse if the year's figures changed after the trail had `seen` entries."""
    if seen is None:
        return

    def is_in_the_way(entry: Entry) -> bool:
        # A recommendation has no kind, and bears on both.
        return bool(entry.details["year"] == year and entry.details.get("kind", kind) == kind)

    unseen = []
    for entry in records.entries[seen:]:
        if entry.kind in _TAC_ENTRIES and entry.details["procedure"] == slug:
            unseen.append(entry)
    if any(is_in_the_way(entry) for entry in unseen):
        raise ConflictError(
            f"Nothing was saved, because the figures for {year} changed after they were shown to you. "
            "If yours should still stand, send it again.",
            [sentence(entry) for entry in unseen],
            seen=str(records.length),
        )


def _check_before_first_adoption(
    access: StockAccess, procedure: Procedure, year: int, kind: str
) -> None:
    """A scientist enters the history. From the first adoption on, the TAC is the manager's to record."""
    first_adopted = min((adopted.year for adopted in procedure.recommendations), default=None)
    is_history = first_adopted is None or year < first_adopted
    if kind == "recommended" and not is_history:
        raise InputError(f"From {first_adopted} on, a recommendation comes from adopting a review.")
    if "manager" in access.roles:
        return
    earlier = procedure.tac(year, kind)
    if not is_history or (earlier and earlier.details["role"] == "manager"):
        raise ForbiddenError(f"Only a manager of this working group can record the TAC for {year}.")


def _is_still_open(records: StockRecords, procedure: Procedure, year: int, kind: str) -> bool:
    """A year is open if it is still to come, or if its review would read the newest data."""
    # Advice is published in the year before the one that it is for.
    years_ahead = 1 if kind == "recommended" else 0
    if year > date.today().year + years_ahead:
        return True
    if year in procedure.years:
        return False
    version = procedure.in_force(year)
    if version is None:
        # The first TAC entered says where a draft's reviews begin, and so does an approval.
        follows_a_tac = any(earlier < year for earlier in procedure.years)
        if procedure.approvals or not follows_a_tac:
            return False
        version = procedure.versions[-1]
    return year >= year_the_data_reach(records, procedure, version)


def _check_likely(procedure: Procedure, rule: Rule, year: int, value: float) -> None:
    known = {tac.year: tac.value for tac in procedure.tacs}
    known |= {adopted.year: adopted.result for adopted in procedure.recommendations}
    if not known:
        return
    if year > max(known) + max(2, rule.file.holds_for):
        raise DoubtError(
            f"The latest TAC is that of {max(known)}. Is {year} the right year? Reviews go on from it."
        )
    nearest = min(known, key=lambda known_year: abs(known_year - year))
    if value and known[nearest] and not 0.2 < value / known[nearest] < 5:
        kind = "recommended" if procedure.recommendation(nearest) else "entered"
        recorded = f"the {rule.amount(known[nearest])} {kind}"
        raise DoubtError(
            f"{rule.amount(value)} is far from {recorded} for {nearest}. Is it correct?"
        )


def append_tac(
    access: StockAccess,
    slug: str,
    year: int,
    value: float,
    reason: str,
    kind: str,
    confirmed: bool = False,
    seen: int | None = None,
) -> None:
    """Write the entry within a change that the caller has begun."""
    records = access.records
    procedure = records.procedure(slug)
    if kind not in ("set", "recommended"):
        raise InputError("A TAC is either set or recommended.")
    if not 0 <= value < 1e15:
        raise InputError("A TAC must be a number from zero up.")
    _check_before_first_adoption(access, procedure, year, kind)
    is_manager = "manager" in access.roles
    if not is_manager and _is_still_open(records, procedure, year, kind):
        raise ForbiddenError(
            f"{year} is still open, and a scientist enters only past TACs. "
            f"The chair adopts the recommendation for {year}, and a manager records the TAC that was set."
        )
    earlier = procedure.tac(year, kind)
    if earlier and earlier.value == value:
        return
    _check_unchanged(records, slug, year, kind, seen)
    rule = (procedure.in_force(year) or procedure.versions[-1]).rule
    if not confirmed:
        _check_likely(procedure, rule, year, value)
    recommendation = procedure.recommendation(year)
    if earlier and not reason.strip():
        raise InputError(
            f"Give a reason: {rule.amount(value)} replaces {rule.amount(earlier.value)}."
        )
    if recommendation and recommendation.result != value and not reason.strip():
        raise InputError(f"Give a reason: {rule.amount(value)} differs from the recommendation.")
    access.record(
        "tac_recorded",
        procedure=procedure.slug,
        name=procedure.name,
        year=year,
        kind=kind,
        value=value,
        unit=rule.file.unit,
        decimals=rule.file.decimals,
        before=earlier.value if earlier else None,
        recommended=recommendation.result if recommendation else None,
        role="manager" if is_manager else "scientist",
        reason=prose(reason, "the reason", required=False),
    )


def record_tac(
    access: StockAccess,
    slug: str,
    year: int,
    value: float,
    reason: str,
    kind: str = "set",
    confirmed: bool = False,
    seen: int | None = None,
) -> None:
    """`seen` is how many entries the trail had when its author was shown the year's figures."""
    with access.change("manager", "scientist"):
        append_tac(access, slug, checked_year(year), value, reason, kind, confirmed, seen)


def withdraw_tac(
    access: StockAccess, slug: str, year: int, kind: str, reason: str, seen: int | None = None
) -> None:
    """Take back a figure entered under the wrong year. The trail keeps both entries."""
    with access.change("manager", "scientist") as records:
        procedure = records.procedure(slug)
        _check_unchanged(records, slug, year, kind, seen)
        if procedure.tac(year, kind) is None:
            raise InputError(f"No TAC {kind} is recorded for {year}.")
        _check_before_first_adoption(access, procedure, year, kind)
        reason = prose(reason, "the reason for withdrawing it")
        access.record(
            "tac_withdrawn",
            procedure=slug,
            name=procedure.name,
            year=year,
            kind=kind,
            reason=reason,
        )
