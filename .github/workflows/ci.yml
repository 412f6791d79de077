name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Each installs by a way that the README gives, adopts a TAC in the demo and fetches its PDF.
  start:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, windows-11-arm, macos-latest, macos-15-intel, ubuntu-latest]
        python: ["3.11", "3.15"]
        command: [python start.py]
        include:
          - {system: windows-latest, python: "3.13", command: uv run start.py}
          - {system: macos-latest, python: "3.13", command: uv run start.py}
          - {system: ubuntu-latest, python: "3.13", command: uv run start.py}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - if: startsWith(matrix.command, 'uv')
        run: python -m pip install --constraint constraints.txt uv
      - run: python tests/smoke.py ${{ matrix.command }}
      - if: runner.os == 'Windows'
        shell: cmd
        run: .\start-windows.cmd --version
      - if: runner.os == 'macOS'
        run: ./start-macos.command --version
      - if: runner.os == 'Linux'
        run: ./start-linux.sh --version

  tests:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages, as root.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - run: apt-get update -qq && apt-get install -y -qq python3-pip python3-venv
      - uses: mamba-org/setup-micromamba@v2 # for Firefox's driver
        with:
          init-shell: none
      # Tests of other people's published data skip here, since that data is not in the repository.
      - run: .ci/run --allow-skips
