"""A stock's haul records.

They are stored in the database, in pieces, so that a worker on any machine can read them.
"""

import hashlib
import tempfile
import zlib
from collections.abc import Callable, Collection, Mapping
from typing import IO

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from tacroom.errors import InputError
from tacroom.intake.grid import tidy
from tacroom.intake.reading import ReadOptions
from tacroom.intake.records import Records, read_records
from tacroom.store.chain import BrokenTrailError
from tacroom.store.entries.studies import HaulsAdded
from tacroom.store.models import HaulChunk, HaulFile
from tacroom.workflow.stocks.access import StockAccess

_PIECE_BYTES = 4_000_000
_SPARE_PIECES = 7  # enough for the largest workbook, which can be read only whole
_LONGEST_NAME = 200


def haul_files(access: StockAccess) -> list[HaulFile]:
    """List the stock's files, oldest first."""
    access.require("scientist")
    query = select(HaulFile).filter_by(stock_id=access.stock.id).order_by(HaulFile.id)
    return list(access.session.scalars(query))


def files_with_hashes(access: StockAccess, hashes: Collection[str]) -> list[HaulFile]:
    return [file for file in haul_files(access) if file.sha256 in hashes]


def add_hauls(
    access: StockAccess, filename: str, source: IO[bytes], options: ReadOptions
) -> HaulFile:
    """Check and store a file of records. The audit trail gets only its hash."""
    access.require("scientist")
    records = read_records(source, filename, (), options)
    source.seek(0)
    digest = hashlib.file_digest(source, "sha256").hexdigest()  # type: ignore[call-overload]
    for earlier in haul_files(access):
        if earlier.sha256 == digest:
            raise InputError(f"These records are already here, as {earlier.filename}.")

    file = HaulFile(
        stock_id=access.stock.id,
        sha256=digest,
        filename=tidy(filename)[-_LONGEST_NAME:],
        author=access.user.name,
        header=records.header,
        count=len(records.rows),
        options=options.model_dump(exclude_none=True),
    )
    access.session.add(file)
    access.session.flush()  # which gives the file its id
    # This comes before the stock is locked, so that a large file does not hold up an adoption.
    _store_pieces(access.session, file, source)
    with access.change("scientist"):
        access.append(HaulsAdded(sha256=digest))
    return file


def choose_decimal_marks(access: StockAccess, marks: Mapping[str, str]) -> None:
    """Say how files write their decimals, by their hashes. A blank leaves that to be found.

    A doubt shows only once a column is used. Earlier results keep the mark in their notes.
    """
    if not set(marks.values()) <= {"", "point", "comma"}:
        raise InputError("A decimal mark is a point or a comma.")
    for file in files_with_hashes(access, marks):
        options = file.options | {"decimal": marks[file.sha256]}
        file.options = {name: said for name, said in options.items() if said}
    access.session.commit()


def _store_pieces(session: Session, file: HaulFile, source: IO[bytes]) -> None:
    source.seek(0)
    number = 0
    while piece := source.read(_PIECE_BYTES):
        packed = zlib.compress(piece, level=1)
        session.execute(insert(HaulChunk).values(file_id=file.id, number=number, packed=packed))
        number += 1


def load(
    session: Session,
    file: HaulFile,
    wanted: Collection[str],
    most: int | None = None,
    progress: Callable[[int], object] = lambda count: None,
) -> Records:
    """Read the `wanted` columns. With `most` records, only the start of a large file is fetched."""
    query = select(HaulChunk.number).filter_by(file_id=file.id).order_by(HaulChunk.number)
    numbers = session.scalars(query).all()
    is_whole = True
    if most is not None and most < file.count:
        is_whole = False
        # Records differ in length, so twice their share of the pieces is fetched, and some spare.
        twice_their_share = 2 * len(numbers) * most // file.count
        numbers = numbers[: twice_their_share + _SPARE_PIECES]

    digest = hashlib.sha256()
    with tempfile.TemporaryFile() as copy:
        for number in numbers:
            piece = _piece(session, file, number)
            digest.update(piece)
            copy.write(piece)
        if is_whole and digest.hexdigest() != file.sha256:
            raise BrokenTrailError(
                f"The stored records of {file.filename} were altered: they do not match their hash."
            )
        options = ReadOptions(**file.options)
        return read_records(copy, file.filename, wanted, options, most, progress)


def _piece(session: Session, file: HaulFile, number: int) -> bytes:
    query = select(HaulChunk.packed).filter_by(file_id=file.id, number=number)
    return zlib.decompress(session.scalars(query).one())
