"""The application: its routers, its guard and its refusals."""

from functools import partial

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from tacroom import __version__
from tacroom.bundled import STATIC
from tacroom.errors import RefusalError
from tacroom.web import api, health, pages
from tacroom.web.guard import Guard
from tacroom.web.live import Hub
from tacroom.web.refusals import refusal
from tacroom.web.rendering import templates
from tacroom.web.site import Site
from tacroom.web.views.meeting import draw
from tacroom.web.workers import Workers


def create_app(site: Site) -> FastAPI:
    # FastAPI's own documentation pages load scripts from another host, so `api.reference`
    # stands in for them.
    app = FastAPI(title="tacroom", version=__version__, openapi_url=None)
    app.state.site = site
    app.state.workers = Workers()
    app.state.hub = Hub(site.engine, partial(draw, site.engine), app.state.workers)
    barred_page = templates.get_template("meetings/barred.html").render()
    app.add_middleware(Guard, site=site, refusal=refusal, barred_page=barred_page)
    for kind in (RefusalError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, refusal)
    for router in (health.router, *pages.ROUTERS):
        app.include_router(router, include_in_schema=False)
    for router in api.ROUTERS:
        app.include_router(router)
    app.mount("/static", GZipMiddleware(StaticFiles(directory=STATIC), compresslevel=4))
    return app
