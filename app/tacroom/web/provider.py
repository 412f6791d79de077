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
from tacroom.workflow.accounts.single_sign_on import Claims


def _escaped(text: str, also: str = "") -> str:
    """Only what decoding would change, since some providers do not decode."""
    return re.sub(rf"[%+{also}]|[^!-~]", lambda found: quote(found[0]), text)


def _basic(
    client: Any, _method: str, uri: str, headers: dict[str, str], body: str
) -> tuple[str, dict[str, str], str]:
    """OAuth has both parts form-encoded, which Authlib leaves out."""
    pair = f"{_escaped(client.client_id, ':')}:{_escaped(client.client_secret)}"
    headers["Authorization"] = f"Basic {b64encode(pair.encode()).decode()}"
    return uri, headers, body


class Provider:
    """Authlib keeps a sign-in's state in `request.session`, which the routes carry in a cookie."""

    def __init__(self, name: str, issuer: str, client_id: str, client_secret: str) -> None:
        self.name, self.issuer, self._client_id = name, issuer, client_id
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
            client_auth_methods=[("client_secret_basic", _basic)],
        )

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except (
            httpx2.HTTPError,
            AuthlibBaseError,
            JoseError,
            ValueError,
            KeyError,
            RuntimeError,
        ) as error:
            cause = str(getattr(error, "error", None) or type(error).__name__)[:60]
            log(logging.WARNING, "Single sign-on failed", cause=cause)
            what = (
                "could not be reached"
                if isinstance(error, httpx2.HTTPError)
                else "did not confirm who you are"
            )
            raise NotSignedInError(
                f"The sign-in service of {self.name} {what}. Try again."
            ) from None

    async def address(self, request: Request, coming_back_to: str) -> str:
        with self._refusing():
            return str(
                (await self._client.authorize_redirect(request, coming_back_to)).headers["location"]
            )

    async def claims(self, request: Request) -> Claims:
        issuers = [self.issuer.rstrip("/") + end for end in ("", "/")]
        wanted = {
            "iss": {"essential": True, "values": issuers},
            "aud": {"essential": True, "value": self._client_id},
        }
        with self._refusing():
            # Authlib keeps the provider's keys until it meets a new key id, and a lone key need not have one.
            self._client.server_metadata.pop("jwks", None)
            token = await self._client.authorize_access_token(request, claims_options=wanted)
            said = token["userinfo"]
            # The standard lets a provider keep the address out of the ID token.
            if "email" not in said and "userinfo_endpoint" in self._client.server_metadata:
                more = await self._client.userinfo(token=token)
                said = more if more["sub"] == said["sub"] else said
            name, email = (str(said.get(key) or "") for key in ("name", "email"))
            return Claims(
                self.issuer, str(said["sub"]), name, email, said.get("email_verified") is True
            )
