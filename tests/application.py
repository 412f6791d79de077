"""FastAPI takes half a second to prepare its routes, so a process's tests share them."""

from functools import cache, partial

from fastapi.routing import iter_route_contexts

from tacroom.web.app import create_app
from tacroom.web.live import Hub
from tacroom.web.site import Site
from tacroom.web.views.meeting import draw


@cache
def prepared():
    app = create_app(Site(None))
    list(iter_route_contexts(app.routes))
    return app


def application_for(site):
    """It takes the place of the one given before."""
    app = prepared()
    vars(app.state.site).update(vars(site))
    app.state.hub = Hub(site.engine, partial(draw, site.engine), app.state.workers)
    return app
