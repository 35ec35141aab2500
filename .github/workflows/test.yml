name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: settings.ini
      # The papers' data are not in the repository. With CI unset, the tests that need them are
      # skipped and listed, where .ci/run would fail them.
      - name: Tests and notebooks, without the papers' data
        run: env -u CI python tools/run.py test -rfEs
      - name: Linters
        run: python tools/run.py lint
      - name: The book
        run: python tools/run.py site

  book-on-windows:
    runs-on: windows-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: settings.ini
      - name: The book's tests
        run: python tools/run.py test tests/test_export.py tests/test_layout.py tests/test_site.py
      - name: The book
        run: python tools/run.py site
