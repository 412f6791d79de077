"""Single sign-on against a mock of Microsoft Entra ID, which answers inside this process.

Its tokens have the shape in Microsoft's "ID token claims reference". All people are made up.
"""

import time
from base64 import b64encode
from urllib.parse import parse_qsl, urlsplit

import httpx2
import pytest
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from joserfc import jwt
from joserfc.jwk import RSAKey
from sqlalchemy import func, select

from tacroom.store.database import open_session
from tacroom.store.models import Identity
from tacroom.web.provider import Provider
from tacroom.workflow.accounts import accounts
from tacroom.workflow.demo import demo_user
from tests.support import words_of

TENANT = "aaaabbbb-0000-cccc-1111-dddd2222eeee"
ISSUER = f"https://login.microsoftonline.com/{TENANT}/v2.0"
CLIENT_ID = "00001111-aaaa-2222-bbbb-3333cccc4444"
SECRET = "for~the.tests_only"
KEY = RSAKey.generate_key(2048, {"kid": "first", "use": "sig"})


class MockEntra:
    def __init__(self, client):
        self.client = client
        self.serve_as(ISSUER)

    def serve_as(self, issuer):
        self.issuer = issuer
        provider = Provider("the ministry", issuer, CLIENT_ID, SECRET)
        self.client().app.state.site.provider = provider

    def answer(self, request):
        base = self.issuer.removesuffix("/v2.0")
        if request.url == f"{self.issuer}/.well-known/openid-configuration":
            return {
                "issuer": self.issuer,
                "authorization_endpoint": f"{base}/oauth2/v2.0/authorize",
                "token_endpoint": f"{base}/oauth2/v2.0/token",
                "jwks_uri": f"{base}/discovery/v2.0/keys",
                "userinfo_endpoint": "https://graph.invalid/oidc/userinfo",
                "id_token_signing_alg_values_supported": ["RS256"],
            }
        if request.url == f"{base}/discovery/v2.0/keys":
            return {"keys": [{**KEY.as_dict(private=False), "issuer": self.issuer}]}
        assert request.url == f"{base}/oauth2/v2.0/token"
        credentials = b64encode(f"{CLIENT_ID}:{SECRET}".encode()).decode()
        assert request.headers["authorization"] == f"Basic {credentials}"
        verifier = dict(parse_qsl(request.content.decode()))["code_verifier"]
        assert create_s256_code_challenge(verifier) == self.asked["code_challenge"]
        return {"token_type": "Bearer", "access_token": "opaque", "id_token": self.id_token}

    def sign_in(self, claims, browser=None, key=KEY, **form):
        """Give the browser, and the page that it comes back to."""
        browser = browser or self.client()
        leaving = browser.submit("/sign-in/sso", form)
        self.asked = dict(parse_qsl(urlsplit(leaving.headers["location"]).query))
        now = int(time.time())
        usual = {
            "ver": "2.0",
            "iss": self.issuer,
            "aud": CLIENT_ID,
            "iat": now,
            "nbf": now,
            "exp": now + 3600,
            "nonce": self.asked["nonce"],
            "tid": TENANT,
            "oid": "aaaaaaaa-0000-1111-2222-bbbbbbbbbbbb",
            "sub": "pairwise-1",
            "name": "Made-up Person",
        }
        header = {"typ": "JWT", "alg": "RS256", "kid": "first"}
        self.id_token = jwt.encode(header, usual | claims, key)
        back = {"code": "once", "state": self.asked["state"], "session_state": "any"}
        return browser, browser.get("/sign-in/sso/back", params=back)

    def account_opened(self, claims, **more):
        browser, _ = self.sign_in(claims, **more)
        return words_of(browser.get("/account"))


@pytest.fixture
def entra(client, monkeypatch):
    mock = MockEntra(client)

    async def answer_without_a_network(_transport, request):
        await request.aread()
        return httpx2.Response(200, json=mock.answer(request))

    monkeypatch.setattr(httpx2.AsyncHTTPTransport, "handle_async_request", answer_without_a_network)
    return mock


@pytest.fixture
def chair(access):
    """The address of an account that exists."""
    return access("chair").user.email


@pytest.fixture
def invitation(engine):
    with open_session(engine) as session:
        administrator = demo_user(session, "administrator")
        return accounts.invite(session, administrator, 1, ["member"], "New member")


def assert_refused(engine, browser, page):
    assert page.status_code in (401, 422)
    assert browser.get("/account").headers["location"].startswith("/sign-in")
    with open_session(engine) as session:
        assert session.scalar(select(func.count()).select_from(Identity)) == 0


@pytest.mark.parametrize("true", [True, "1"])
def test_verified_address_finds_the_account_and_then_the_subject_alone_does(entra, chair, true):
    assert chair in entra.account_opened({"email": chair.upper(), "xms_edov": true})
    assert chair in entra.account_opened({"email": "renamed@example.org"})
    _, page = entra.sign_in({"sub": "successor", "email": chair, "xms_edov": True})
    assert page.status_code == 401 and "belongs to another sign-on" in words_of(page)


def test_forged_address_takes_over_no_account(entra, engine, chair):
    other_tenant = "ffffffff-0000-cccc-1111-dddd2222eeee"
    forgeries = [
        {"email": chair},
        {"email": chair, "xms_edov": False},
        {"email": chair, "xms_edov": "false"},
        {"email": chair, "xms_edov": "0"},
        {"email": chair, "email_verified": True},
        {"email": chair, "verified_primary_email": [chair]},
        {"email": chair, "acct": 1, "idp": f"https://sts.windows.net/{other_tenant}/"},
        {"preferred_username": chair, "upn": chair, "xms_edov": True},
        {"email": "own@example.org", "preferred_username": chair, "xms_edov": True},
        {"email": chair, "xms_edov": True, "iss": ISSUER.replace(TENANT, other_tenant)},
        {"email": chair, "xms_edov": True, "aud": "another application"},
        {"email": chair, "xms_edov": True, "nonce": "of another sign-in"},
    ]
    for claims in forgeries:
        assert_refused(engine, *entra.sign_in(claims))
    other_key = RSAKey.generate_key(2048)
    assert_refused(engine, *entra.sign_in({"email": chair, "xms_edov": True}, key=other_key))


def test_invitation_does_not_make_a_forged_address_good(entra, engine, chair, invitation):
    browser, page = entra.sign_in({"email": chair}, invitation=invitation)
    assert_refused(engine, browser, page)
    assert "already an account with this address" in words_of(page)


@pytest.mark.parametrize("host", ["example.invalid", "login.microsoftonline.com.example.invalid"])
def test_entras_claim_counts_for_nothing_from_another_provider(entra, engine, chair, host):
    entra.serve_as(f"https://{host}/{TENANT}/v2.0")
    assert_refused(engine, *entra.sign_in({"email": chair, "xms_edov": True}))
    assert chair in entra.account_opened({"email": chair, "email_verified": True})


def test_refusal_says_what_to_do_and_not_whether_the_account_exists(entra, chair):
    def refusal(**claims):
        return words_of(entra.sign_in(claims)[1])

    assert refusal(email=chair) == refusal(email="nobody@example.org")
    assert "link the two on your account page" in refusal(email=chair)
    assert "add the optional claims email and xms_edov" in refusal(email=chair)
    assert "has not verified who owns the domain" in refusal(email=chair, xms_edov=False)
    assert "gave no address" in refusal()
    assert "For the administrator" not in refusal(email="nobody@example.org", xms_edov=True)


def test_person_who_is_signed_in_links_without_any_address(entra, client, chair):
    entra.sign_in({}, client("chair"), link="yes")
    assert chair in entra.account_opened({})


def test_invitation_lets_in_a_person_whose_address_is_not_verified(entra, invitation):
    assert "new@example.org" in entra.account_opened(
        {"email": "new@example.org"}, invitation=invitation
    )
    assert "new@example.org" in entra.account_opened({})


def test_identity_that_was_stored_earlier_still_opens_its_account(entra, engine, chair):
    with open_session(engine) as session:
        session.add(Identity(issuer=ISSUER, subject="pairwise-1", user=demo_user(session, "chair")))
        session.commit()
    assert chair in entra.account_opened({"email": "any@example.org", "xms_edov": False})


def test_issuer_that_is_not_one_tenants_id_is_refused_with_the_right_form(entra, client):
    for tenant in ("common", "organizations", "consumers", "example.org", TENANT.upper()):
        entra.serve_as(ISSUER.replace(TENANT, tenant))
        page = client().submit("/sign-in/sso")
        assert page.status_code == 401
        assert "https://login.microsoftonline.com/TENANT-ID/v2.0" in words_of(page)
