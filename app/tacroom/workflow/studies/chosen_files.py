"""Finding a model or a trial, and the files that it names, among those uploaded together."""

from collections.abc import Mapping

from tacroom.assessment.model import LARGEST
from tacroom.errors import InputError
from tacroom.intake.text import decode
from tacroom.toml_files import Files, read_toml


def base_name(path: str) -> str:
    """Drop the folders from a path, whether it was written on Windows or elsewhere."""
    return path.replace("\\", "/").rpartition("/")[2]


def by_base_name(files: Mapping[str, bytes]) -> Files:
    """A browser sends no folders, so a path is looked up by its last part."""

    def content_of(path: str) -> bytes:
        name = base_name(path)
        if name not in files:
            raise InputError(f"{name} is needed too. Choose it together with the other files.")
        return files[name]

    return content_of


def main_file(files: Mapping[str, bytes], table: str, what: str) -> str:
    """Give the text of the one TOML file that has this table. `what` is "model" or "trial"."""
    texts = []
    for name, content in files.items():
        if name.lower().endswith(".toml"):
            texts.append(decode(content)[0])
    with_table = [text for text in texts if table in read_toml(text, what, LARGEST)]
    if len(with_table) != 1:
        raise InputError(
            f"Choose one {what} file, which ends in .toml and has [{table}], "
            "with the files that it names."
        )
    return with_table[0]
