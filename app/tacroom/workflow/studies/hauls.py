"""A stock's haul records. They are stored in the database, in pieces, so that a worker anywhere can read them."""

import hashlib
import tempfile
import zlib
from collections.abc import Callable, Collection
from typing import IO

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from tacroom.errors import InputError
from tacroom.intake.grid import tidy
from tacroom.intake.reading import ReadOptions
from tacroom.intake.records import Records, read_records
from tacroom.store.chain import BrokenTrailError
from tacroom.store.models import HaulChunk, HaulFile
from tacroom.workflow.stocks.access import StockAccess

_PIECE = 4_000_000


def haul_files(access: StockAccess) -> list[HaulFile]:
    access.require("scientist")
    return list(
        access.session.scalars(
            select(HaulFile).filter_by(stock_id=access.stock.id).order_by(HaulFile.id)
        )
    )


def add_hauls(
    access: StockAccess, filename: str, source: IO[bytes], options: ReadOptions
) -> HaulFile:
    access.require("scientist")
    records = read_records(source, filename, (), options)
    source.seek(0)
    digest = hashlib.file_digest(source, "sha256").hexdigest()  # type: ignore[call-overload]
    if twin := next((file for file in haul_files(access) if file.sha256 == digest), None):
        raise InputError(f"These records are already here, as {twin.filename}.")
    file = HaulFile(
        stock_id=access.stock.id,
        sha256=digest,
        filename=tidy(filename)[-200:],
        author=access.user.name,
    )
    file.header, file.count, file.options = (
        records.header,
        len(records.rows),
        options.model_dump(exclude_none=True),
    )
    access.session.add(file)
    access.session.flush()
    source.seek(0)
    # Written before the stock is locked, so that a large file does not hold up an adoption.
    for number, piece in enumerate(iter(lambda: source.read(_PIECE), b"")):
        access.session.execute(
            insert(HaulChunk).values(file_id=file.id, number=number, packed=zlib.compress(piece, 1))
        )
    with access.change("scientist"):
        access.record("hauls_added", sha256=digest)
    return file


def load(
    session: Session,
    file: HaulFile,
    wanted: Collection[str],
    most: int | None = None,
    progress: Callable[[int], object] = int,
) -> Records:
    """With `most`, only the start of a large file is fetched."""
    digest, is_whole = hashlib.sha256(), most is None or file.count <= most
    with tempfile.TemporaryFile() as copy:
        numbers = session.scalars(
            select(HaulChunk.number).filter_by(file_id=file.id).order_by(HaulChunk.number)
        ).all()
        for number in (
            numbers if is_whole else numbers[: 7 + 2 * len(numbers) * (most or 0) // file.count]
        ):
            piece = zlib.decompress(
                session.scalars(
                    select(HaulChunk.packed).filter_by(file_id=file.id, number=number)
                ).one()
            )
            digest.update(piece)
            copy.write(piece)
        if is_whole and digest.hexdigest() != file.sha256:
            raise BrokenTrailError(
                f"The stored records of {file.filename} were altered: they do not match their hash."
            )
        return read_records(
            copy, file.filename, wanted, ReadOptions(**file.options), most, progress
        )
