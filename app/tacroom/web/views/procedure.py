"""What the page of one procedure draws besides its table of TACs, and that table as a file."""

from dataclasses import dataclass
from typing import NamedTuple

from tacroom.intake.formats.tacroom_csv import TableRow
from tacroom.notation import plain
from tacroom.rules.further_results import FurtherResult
from tacroom.store.entries.procedures import Approval, Envelopes, RuleVersion
from tacroom.web.views.overview import ProcedureOverview, YearRow
from tacroom.workflow.reviews.drafts import RulePreview, preview_of_version


@dataclass(frozen=True)
class VersionPanel:
    version: RuleVersion
    approvals: list[Approval]
    is_in_force: bool  # in the year whose review is open
    envelopes: Envelopes | None
    preview: RulePreview | None  # of a draft, for the chair who is to approve it


def version_panels(overview: ProcedureOverview) -> list[VersionPanel]:
    """Give a panel for each rule version, newest first."""
    procedure = overview.procedure
    in_force = procedure.in_force(overview.answer.review.year)
    panels = []
    for version in reversed(procedure.versions):
        approvals = [given for given in procedure.approvals if given.version == version.number]
        preview = None
        if not approvals:
            preview = preview_of_version(overview.records, procedure, version)
        envelopes = procedure.envelopes_of(version)
        panels.append(VersionPanel(version, approvals, version is in_force, envelopes, preview))
    return panels


class SuggestedTac(NamedTuple):
    """What the form for a TAC starts with."""

    year: str = ""
    value: str = ""


def suggested_tac(overview: ProcedureOverview, roles: frozenset[str]) -> SuggestedTac:
    """A manager is offered the latest advice that has no TAC. A new procedure needs last year's."""
    if "manager" in roles and overview.awaiting_tac:
        adopted = overview.awaiting_tac[-1]
        return SuggestedTac(str(adopted.year), plain(adopted.result))
    if not overview.procedure.years:
        return SuggestedTac(str(overview.answer.review.year - 1))
    return SuggestedTac()


def tac_rows(overview: ProcedureOverview) -> list[TableRow]:
    """Give the table of TACs for a download: the header, then the years from the earliest."""
    unit = overview.answer.rule.file.unit
    further_titles: dict[tuple[str, str], str] = {}  # by step and unit, which a version may change
    for row in reversed(overview.rows):
        for key, further in _further_results(row).items():
            in_unit = f" ({further.unit})" if further.unit else ""
            further_titles[key] = f"recommended: {further.label}{in_unit}"

    header = ["year", "recommended", "set", "unit", "notes", "reason for the TAC set"]
    rows: list[TableRow] = [[*header, *further_titles.values()]]
    for row in reversed(overview.rows):
        tac_set = row.tac.value if row.tac else None
        reason = row.tac.reason if row.tac else ""
        notes = "; ".join(_notes(row))
        adopted = _further_results(row)
        values = [adopted[key].value if key in adopted else None for key in further_titles]
        rows.append([row.year, row.recommended, tac_set, unit, notes, reason, *values])
    return rows


def _further_results(row: YearRow) -> dict[tuple[str, str], FurtherResult]:
    adopted = row.recommendation.further_adopted if row.recommendation else []
    return {(further.step, further.unit): further for further in adopted}


def _notes(row: YearRow) -> list[str]:
    notes = []
    if row.is_corrected:
        notes.append("Corrected")
    if row.is_exceptional:
        notes.append("Exceptional circumstances")
    if row.holds_until:
        notes.append(f"Holds until {row.holds_until}")
    if row.flag:
        notes.append(f"Revised data give {row.flag.would_give}")
    return [*notes, *row.further_notes]
