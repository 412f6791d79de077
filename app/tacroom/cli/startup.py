"""What the commands that use the database do first: load their libraries, and find it."""

import gc
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tacroom.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import Engine


@contextmanager
def importing() -> Iterator[None]:
    """Collect no garbage while modules load.

    Modules are never garbage, and searching them for it takes a quarter of the time that they need
    to load.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def database_at(data_dir: Path | None, demo: bool) -> tuple[Path, str | None]:
    """Give the data folder, and the address of the external database if one is to be used."""
    from tacroom.settings import default_data_dir, read_settings

    folder = data_dir or default_data_dir(demo)
    if demo:
        return folder, None
    return folder, read_settings().database_url


def existing_database(
    data_dir: Path | None, demo: bool, migrating: bool = True
) -> AbstractContextManager["Engine"]:
    with importing():
        from tacroom.store.database import open_database

    folder, url = database_at(data_dir, demo)
    if not url and not (folder.expanduser() / "postgres").is_dir():
        raise InputError(
            f"{folder} holds no tacroom data. Give --data-dir, or --demo for the demo's."
        )
    return open_database(folder, url, migrating)
