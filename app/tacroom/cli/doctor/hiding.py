"""Keeping secrets out of a report that will be sent to other people."""

import os
import re
from urllib.parse import unquote

from tacroom.logs import HIDDEN, without_secrets

_SECRET_SETTING = re.compile(r"TACROOM_.*(SECRET|PASSWORD|TOKEN|KEY).*|PGPASSWORD")
# A password may itself hold an @, so it is taken to run to the last one.
_PASSWORD_IN_ADDRESS = re.compile(r"^(?:\w[\w+]*://)?[^:]*:(.+)@|password=([^&\s]+)", re.DOTALL)
# The last of these is the form of the embedded database's password.
_LOOKS_SECRET = re.compile(r"(?<=Bearer )\S+|\$argon2\S+|SCRAM-SHA-256\$\S+|\b[0-9a-f]{32,}\b")


def _known_secrets() -> list[str]:
    """List the settings' secrets, longest first, in each form that an error may quote."""
    secrets = set()
    for name, value in os.environ.items():
        if _SECRET_SETTING.fullmatch(name.upper()):
            secrets.add(value)
        elif name.upper().startswith("TACROOM_") and name.upper().endswith(("_URL", "_ISSUER")):
            for match in _PASSWORD_IN_ADDRESS.finditer(value):
                password = match[1] or match[2]
                # A library takes what follows an @ for the host, and quotes it as that.
                secrets.update([password, unquote(password), *password.split("@")])
    secrets.discard("")
    return sorted(secrets, key=len, reverse=True)


def hidden(text: str) -> str:
    secrets = _known_secrets()
    if secrets:
        text = re.sub("|".join(map(re.escape, secrets)), HIDDEN, text)
    return _LOOKS_SECRET.sub(HIDDEN, without_secrets(text))
