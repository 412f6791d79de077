"""Microsoft Entra ID, which has its own way of saying that an email address is verified.

Its `email` claim can be set to anyone's address, and it sends no `email_verified`. See Microsoft's
"Migrate away from using email claims for user identification or authorization", and its
"Optional claims reference".
"""

import re
from collections.abc import Mapping
from urllib.parse import urlsplit

from tacroom.errors import NotSignedInError
from tacroom.workflow.accounts.single_sign_on import Claims

# The global cloud, and those of the US Government and China.
_HOSTS = (
    "login.microsoftonline.com",
    "login.microsoftonline.us",
    "login.partner.microsoftonline.cn",
)
_ONE_TENANT = re.compile(r"/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/v2\.0/?")
# Microsoft documents a Boolean, but other clients report that it also comes as text.
_TRUE = (True, "true", "1")
_ADD_THE_CLAIM = (
    "add the optional claims email and xms_edov to the ID token of tacroom's app registration "
    "in Microsoft Entra ID."
)
_DOMAIN_NOT_VERIFIED = (
    "Microsoft Entra ID has not verified who owns the domain of this person's address."
)


def is_entra(issuer: str) -> bool:
    return urlsplit(issuer).hostname in _HOSTS


def check_issuer(issuer: str) -> None:
    """Refuse an address such as .../common/v2.0, since a token always names one tenant by its ID.

    Accepting every tenant's tokens would let anyone who makes a tenant speak as the provider.
    """
    address = urlsplit(issuer)
    if is_entra(issuer) and not _ONE_TENANT.fullmatch(address.path):
        raise NotSignedInError(
            "Single sign-on is not set up correctly, so sign in with a password for now. "
            "For the administrator: set TACROOM_OIDC_ISSUER to "
            f"https://{address.hostname}/TENANT-ID/v2.0, "
            "with your own directory (tenant) ID in lower case."
        )


def claims_in(id_token: Mapping[str, object], issuer: str) -> Claims:
    """Read an ID token whose signature and issuer have been checked.

    Entra's UserInfo endpoint is not asked: it knows no more, and `xms_edov` does not cover it.
    """
    email = str(id_token.get("email") or "")
    is_domain_verified = id_token.get("xms_edov")
    how_to_verify = _DOMAIN_NOT_VERIFIED
    if not email:
        how_to_verify = "Microsoft Entra ID gave no address for this person."
    elif is_domain_verified is None:
        how_to_verify = _ADD_THE_CLAIM
    return Claims(
        issuer=issuer,
        subject=str(id_token["sub"]),
        name=str(id_token.get("name") or ""),
        email=email,
        is_verified=bool(email) and is_domain_verified in _TRUE,
        how_to_verify=how_to_verify,
    )
