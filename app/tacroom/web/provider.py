"""Talking to the OpenID Connect provider, through Authlib: the code flow, with PKCE."""

import logging
import re
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.starlette_client import OAuth
from fastapi import Request
from joserfc.errors import JoseError

from tacroom.errors import NotSignedInError
from tacroom.logs import log
from tacroom.web import entra
from tacroom.workflow.accounts.single_sign_on import Claims

# An answer that is not the JSON expected comes out of Authlib as one of the last three.
_FAILURES = (httpx2.HTTPError, AuthlibBaseError, JoseError, ValueError, KeyError, RuntimeError)


def _escaped(text: str, also: str = "") -> str:
    """Escape only what decoding would change, since some providers do not decode."""
    return re.sub(rf"[%+{also}]|[^!-~]", lambda match: quote(match[0]), text)


def _add_basic_authorization(
    client: Any, _method: str, uri: str, headers: dict[str, str], body: str
) -> tuple[str, dict[str, str], str]:
    """OAuth has both parts form-encoded, which Authlib leaves out."""
    client_id = _escaped(client.client_id, also=":")
    client_secret = _escaped(client.client_secret)
    encoded = b64encode(f"{client_id}:{client_secret}".encode()).decode()
    headers["Authorization"] = f"Basic {encoded}"
    return uri, headers, body


class Provider:
    """Authlib keeps a sign-in's state in `request.session`. The routes carry it in a cookie."""

    def __init__(self, name: str, issuer: str, client_id: str, client_secret: str) -> None:
        self.name = name
        self.issuer = issuer
        self._client_id = client_id
        self._client: Any = OAuth().register(
            "provider",
            client_id=client_id,
            client_secret=client_secret,
            server_metadata_url=f"{issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={
                "scope": "openid email profile",
                "code_challenge_method": "S256",
                "timeout": 10,
            },
            client_auth_methods=[("client_secret_basic", _add_basic_authorization)],
        )

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            cause = getattr(error, "error", None) or type(error).__name__
            log(logging.WARNING, "Single sign-on failed", cause=str(cause)[:60])
            what = "did not confirm who you are"
            if isinstance(error, httpx2.HTTPError):
                what = "could not be reached"
            raise NotSignedInError(
                f"The sign-in service of {self.name} {what}. Try again."
            ) from None

    async def address(self, request: Request, coming_back_to: str) -> str:
        """Give the provider's page to which the browser must go."""
        entra.check_issuer(self.issuer)
        with self._refusing():
            redirect = await self._client.authorize_redirect(request, coming_back_to)
            return str(redirect.headers["location"])

    async def claims(self, request: Request) -> Claims:
        """Exchange the code with which the browser came back for the provider's word."""
        issuer = self.issuer.rstrip("/")
        required = {
            "iss": {"essential": True, "values": [issuer, f"{issuer}/"]},
            "aud": {"essential": True, "value": self._client_id},
        }
        with self._refusing():
            # Authlib keeps the provider's keys until it meets a new key id, and a lone key need
            # not have one.
            self._client.server_metadata.pop("jwks", None)
            token = await self._client.authorize_access_token(request, claims_options=required)
            person = token["userinfo"]
            if entra.is_entra(self.issuer):
                return entra.claims_in(person, self.issuer)
            # The standard lets a provider keep the address out of the ID token.
            if "email" not in person and "userinfo_endpoint" in self._client.server_metadata:
                profile = await self._client.userinfo(token=token)
                if profile["sub"] == person["sub"]:
                    person = profile
            return Claims(
                issuer=self.issuer,
                subject=str(person["sub"]),
                name=str(person.get("name") or ""),
                email=str(person.get("email") or ""),
                is_verified=person.get("email_verified") is True,
            )
