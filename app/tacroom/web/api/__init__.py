"""The JSON API.

The names and docstrings of its routes and models make the OpenAPI document, on which programs rely.
"""

from fastapi import APIRouter, Depends
from fastapi.security import HTTPBearer

from tacroom.web.api import people, procedures, reference, reviews, series, stocks
from tacroom.web.api.shapes import Refusal

# The token is checked in `identity`. This only declares it in the OpenAPI document.
_v1 = APIRouter(
    prefix="/api/v1",
    dependencies=[Depends(HTTPBearer(auto_error=False))],
    responses={"4XX": {"model": Refusal, "description": "Refused; nothing was changed"}},
)
for _module in (stocks, series, procedures, reviews, people):
    _v1.include_router(_module.router)

ROUTERS = [_v1, reference.router]
