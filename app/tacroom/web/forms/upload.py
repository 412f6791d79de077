"""How the forms of an upload say that its file is to be understood."""

from pydantic import ValidationError

from tacroom.errors import InputError
from tacroom.intake.reading import ReadOptions
from tacroom.web.forms.posted import Fields
from tacroom.workflow.series.revisions import Mode
from tacroom.workflow.series.uploads import Corrections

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
    share_original = form["share_original"] == "yes"
    if form["matched_under"] != options.model_dump_json():
        # Other options may give other columns, so the choices for the old ones are dropped.
        return Corrections(options, share_original=share_original)
    modes = {}
    for column, choice in form.prefixed("mode.").items():
        if choice in _MODES_OFFERED:
            modes[column] = _MODES_OFFERED[choice]
    return Corrections(options, _filled_in(form, "match."), modes, share_original)


def _filled_in(form: Fields, prefix: str) -> dict[str, str]:
    return {name: text for name, text in form.prefixed(prefix).items() if text}
