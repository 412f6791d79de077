"""Reading every stock's trail once the server has started, so that no list of stocks waits."""

import gc
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

from sqlalchemy import QueuePool
from sqlalchemy.exc import DBAPIError

from tacroom.logs import log
from tacroom.store.audit import stocks_by_last_change
from tacroom.store.database import open_session
from tacroom.store.models import Stock
from tacroom.web.addresses import PREFIX
from tacroom.web.site import Site
from tacroom.web.views.overview import standing_of


def _let_requests_pass(site: Site, stopping: threading.Event) -> None:
    pool = cast(QueuePool, site.engine.pool)
    while pool.checkedout() and not stopping.is_set():
        stopping.wait(0.1)


def read_ahead(site: Site, stopping: threading.Event) -> None:
    """The stocks last changed are read last, so that they are the ones left in memory."""
    PREFIX.set(site.prefix)
    with open_session(site.engine) as session:
        stocks = stocks_by_last_change(session)
    for stock in stocks:
        _let_requests_pass(site, stopping)
        if stopping.is_set():
            return
        with open_session(site.engine) as session:
            standing = standing_of(session, session.get_one(Stock, stock))
        if standing.fault:
            log(logging.ERROR, standing.fault, stock=standing.slug)
    log(logging.INFO, "Read every audit trail", stocks=len(stocks))


@contextmanager
def reading_ahead(site: Site) -> Iterator[None]:
    stopping = threading.Event()

    def read() -> None:
        with suppress(DBAPIError):  # pages then read what they need
            read_ahead(site, stopping)
        gc.freeze()  # searching all that was read for garbage would stall a page now and then

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(5)
