"""How the forms of an upload say that its file is to be understood."""

import re
from dataclasses import dataclass, field

from pydantic import ValidationError

from tacroom.errors import InputError
from tacroom.intake.lines import Line, line_with_key
from tacroom.intake.marked_sheet import TOOLS, Tool, without_pointing
from tacroom.intake.reading import ReadOptions
from tacroom.web.forms.posted import Fields
from tacroom.workflow.series.revisions import Mode
from tacroom.workflow.series.uploads import Corrections

MANY_SERIES = 30
_MODES_OFFERED: dict[str, Mode] = {"add": "add", "replace": "replace"}


def read_options(form: Fields) -> ReadOptions:
    """An option that was left blank is worked out from the file."""
    try:
        return ReadOptions.model_validate(_filled_in(form, "option."))
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}: {fault['msg']}.") from None


def read_corrections(form: Fields) -> Corrections:
    options = read_options(form)
    shown = _options_shown(form)
    if shown and (shown.sheet, shown.separator) != (options.sheet, options.separator):
        # What was pointed at lay in another grid.
        options = without_pointing(options)
    modes = {}
    for column, choice in form.prefixed("mode.").items():
        if choice in _MODES_OFFERED:
            modes[column] = _MODES_OFFERED[choice]
    return Corrections(
        options,
        _filled_in(form, "match."),
        modes,
        share_original=form["share_original"] == "yes",
        remember=form["afresh"] != "yes",
        most_new=None if form["add_all"] == "yes" else MANY_SERIES,
        are_tentative=options != shown,
    )


def _options_shown(form: Fields) -> ReadOptions | None:
    try:
        return ReadOptions.model_validate_json(form["matched_under"])
    except ValidationError:
        return None


@dataclass(frozen=True)
class Gestures:
    """What the user did in the preview that is no reading option as yet."""

    tool: Tool = "years"
    clicked: list[Line] = field(default_factory=list)  # a row, a column, or both for a cell
    command: str = ""  # a button that is no part of the grid
    owners: dict[Line, Line] = field(default_factory=dict)  # those that were changed
    only: str | None = None  # if it was changed
    show: list[Line] = field(default_factory=list)
    show_text: str = ""
    search: str = ""
    reason: str = ""


def read_gestures(form: Fields) -> Gestures:
    owners = {}
    for key, chosen in form.prefixed("owner.").items():
        line, owner = line_with_key(key), line_with_key(chosen)
        if line and owner and chosen != form[f"owner_shown.{key}"]:
            owners[line] = owner
    return Gestures(
        tool=next((tool for tool in TOOLS if tool == form["tool"]), "years"),
        clicked=_lines_of_address(form["point"]),
        command=form["point"],
        owners=owners,
        only=form["only"].strip()[:200] if form["only"] != form["only_shown"] else None,
        show=_lines_of_address(form["show"].strip().upper()),
        show_text=form["show"],
        search=form["search"].strip(),
        reason=form["reason"],
    )


def _lines_of_address(address: str) -> list[Line]:
    """Read C, 7 or C7."""
    parts = re.fullmatch(r"([A-Z]*)(\d*)", address)
    if not parts:
        return []
    return [line for line in map(line_with_key, parts.groups()) if line]


def _filled_in(form: Fields, prefix: str) -> dict[str, str]:
    return {name: text for name, text in form.prefixed(prefix).items() if text}
