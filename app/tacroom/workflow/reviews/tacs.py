"""The TACs that were set, and those recommended before the stock came here."""

from datetime import date

from tacroom.errors import ConflictError, DoubtError, ForbiddenError, InputError
from tacroom.notation import checked_year
from tacroom.rules.rule import Rule
from tacroom.store.entries.reviews import Recommendation, Tac, TacWithdrawn
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import prose
from tacroom.workflow.reviews.reviews import year_the_data_reach
from tacroom.workflow.stocks.access import StockAccess

LARGEST_TAC = 1e15  # whole numbers up to here are stored exactly


def looks_mistyped(figure: float, usual: float) -> bool:
    """Say whether a figure is five times the usual, or a fifth. Zero is a closure, and is meant."""
    if not figure or not usual:
        return False
    return not 0.2 < figure / usual < 5


def _is_in_the_way(record: Recommendation | Tac | TacWithdrawn, year: int, kind: str) -> bool:
    if record.year != year:
        return False
    # A recommendation bears on both kinds of TAC.
    return isinstance(record, Recommendation) or record.kind == kind


def _check_unchanged(
    records: StockRecords, slug: str, year: int, kind: str, seen: int | None
) -> None:
    """Refuse if the year's figures changed after the trail had `seen` entries."""
    if seen is None:
        return
    unseen = []
    for record in records.recorded[seen:]:
        if isinstance(record, Recommendation | Tac | TacWithdrawn) and record.procedure == slug:
            unseen.append(record)
    if any(_is_in_the_way(record, year, kind) for record in unseen):
        raise ConflictError(
            f"Nothing was saved, because the figures for {year} changed after they were shown to "
            "you. If yours should still stand, send it again.",
            [record.sentence for record in unseen],
            seen=str(records.length),
        )


def _check_before_first_adoption(
    access: StockAccess, procedure: Procedure, year: int, kind: str
) -> None:
    """A scientist enters the history. From the first adoption on, the manager records the TAC."""
    first_adopted = min((adopted.year for adopted in procedure.recommendations), default=None)
    is_history = first_adopted is None or year < first_adopted
    if kind == "recommended" and not is_history:
        raise InputError(f"From {first_adopted} on, a recommendation comes from adopting a review.")
    if "manager" in access.roles:
        return
    earlier = procedure.tac(year, kind)
    if not is_history or (earlier and earlier.role == "manager"):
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
    """Ask whether a year or a figure that is far from those on record is meant."""
    known = {tac.year: tac.value for tac in procedure.tacs}
    known |= {adopted.year: adopted.result for adopted in procedure.recommendations}
    if not known:
        return
    latest_year = max(known)
    if year > latest_year + max(2, rule.file.holds_for):
        raise DoubtError(
            f"The latest TAC is that of {latest_year}. Is {year} the right year? "
            "Reviews go on from it."
        )
    nearest_year = min(known, key=lambda known_year: abs(known_year - year))
    if looks_mistyped(value, known[nearest_year]):
        origin = "recommended" if procedure.recommendation(nearest_year) else "entered"
        nearest = f"the {rule.amount(known[nearest_year])} {origin} for {nearest_year}"
        raise DoubtError(f"{rule.amount(value)} is far from {nearest}. Is it correct?")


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
    if not 0 <= value < LARGEST_TAC:
        raise InputError("A TAC must be a number from zero up.")
    _check_before_first_adoption(access, procedure, year, kind)
    is_manager = "manager" in access.roles
    if not is_manager and _is_still_open(records, procedure, year, kind):
        raise ForbiddenError(
            f"{year} is still open, and a scientist enters only past TACs. "
            f"The chair adopts the recommendation for {year}, "
            "and a manager records the TAC that was set."
        )

    earlier = procedure.tac(year, kind)
    if earlier and earlier.value == value:
        return  # sending the same figure twice is harmless
    _check_unchanged(records, slug, year, kind, seen)
    version = procedure.in_force(year) or procedure.versions[-1]
    rule = version.rule
    if not confirmed:
        _check_likely(procedure, rule, year, value)
    recommendation = procedure.recommendation(year)
    if earlier and not reason.strip():
        raise InputError(
            f"Give a reason: {rule.amount(value)} replaces {rule.amount(earlier.value)}."
        )
    if recommendation and recommendation.result != value and not reason.strip():
        raise InputError(f"Give a reason: {rule.amount(value)} differs from the recommendation.")

    tac = Tac(
        procedure=procedure.slug,
        procedure_name=procedure.name,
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
    access.append(tac)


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
        withdrawal = TacWithdrawn(
            procedure=slug,
            procedure_name=procedure.name,
            year=year,
            kind=kind,
            reason=prose(reason, "the reason for withdrawing it"),
        )
        access.append(withdrawal)
