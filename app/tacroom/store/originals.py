"""Files that entries name by their hash: uploads as they arrived, and the results of studies."""

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from tacroom.store.chain import BrokenTrailError, sha256
from tacroom.store.models import OriginalFile, Stock


def keep(session: Session, stock: Stock, content: bytes) -> str:
    """Store a file unless the stock has it already, and give its hash."""
    digest = sha256(content)
    row = {"stock_id": stock.id, "sha256": digest, "content": content}
    session.execute(insert(OriginalFile).values(row).on_conflict_do_nothing())
    return digest


def is_kept(session: Session, stock: Stock, digest: str) -> bool:
    query = select(OriginalFile.sha256).filter_by(stock_id=stock.id, sha256=digest)
    return session.scalar(query) is not None


def original(session: Session, stock: Stock, digest: str) -> bytes:
    query = select(OriginalFile.content).filter_by(stock_id=stock.id, sha256=digest)
    content = session.scalar(query)
    if content is None or sha256(content) != digest:
        raise BrokenTrailError(f"The stored file {digest[:12]} was altered or removed.")
    return content
