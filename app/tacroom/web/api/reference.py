"""The OpenAPI document, and a page drawn from it."""

from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.web.identity import SignedIn
from tacroom.web.rendering import page
from tacroom.web.site import full_address

router = APIRouter(prefix="/api", include_in_schema=False)


@router.get("/openapi.json")
def openapi(request: Request, user: SignedIn) -> dict[str, Any]:
    return dict(request.app.openapi())


@router.get("/docs")
def reference_page(request: Request, user: SignedIn) -> Response:
    return page(request, "api.html", document=request.app.openapi(), base=full_address(request, ""))
