"""For scripts/environment: prepare .venv and print its Python. Give "dev" for the test tools."""

import sys

from installer.environment import CHECKOUT, InstallError, prepare

try:
    print(prepare(CHECKOUT / ".venv", for_tests=sys.argv[1:] == ["dev"]))
except InstallError as error:
    print(error, file=sys.stderr)
    sys.exit(2)
