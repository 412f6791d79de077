"""The application: its routers, its guard and its refusals."""

from functools import partial

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.staticfiles import StaticFiles
from sqlalchemy import text
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException

from tacroom import __version__
from tacroom.bundled import STATIC
from tacroom.errors import RefusalError
from tacroom.web import api, pages
from tacroom.web.guard import Guard
from tacroom.web.identity import Database
from tacroom.web.live import Hub
from tacroom.web.meeting_view import draw
from tacroom.web.rendering import refusal
from tacroom.web.site import Site


def _health(session: Database) -> dict[str, str]:
    session.execute(text("SELECT 1"))
    return {"status": "ok"}


def create_app(site: Site) -> FastAPI:
    # FastAPI's own documentation pages load scripts from another host, so `api.reference` stands in for them.
    app = FastAPI(title="tacroom", version=__version__, openapi_url=None)
    app.state.site = site
    app.state.hub = Hub(site.engine, partial(draw, site.engine))
    app.add_middleware(Guard, site=site)
    for kind in (RefusalError, HTTPException, RequestValidationError, OperationalError):
        app.add_exception_handler(kind, refusal)
    app.get("/healthz", include_in_schema=False)(_health)
    for router in pages.ROUTERS:
        app.include_router(router, include_in_schema=False)
    for router in api.ROUTERS:
        app.include_router(router)
    app.mount("/static", GZipMiddleware(StaticFiles(directory=STATIC), compresslevel=4))
    return app
