PYTHON ?= python3
BIN = .venv/bin
# Only `lint` needs Node. npx keeps the linter in its own cache, outside the checkout.
BIOME = npx --yes @biomejs/biome@2.6.11

# The tests start many processes, and each would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test system sweep soak lint benchmark messages constraints

demo: .venv/.installed
	$(BIN)/georisk demo

test: .venv/.installed-test
	$(BIN)/pytest -n 2 --dist loadfile

# Three processes keep two cores busy, as these tests often wait for a server.
system: .venv/.installed-test
	$(BIN)/pytest -n 3 --dist loadfile -m system

sweep: .venv/.installed-test
	$(BIN)/pytest -n 2 -m sweep

soak: .venv/.installed-test
	$(BIN)/pytest -n 2 -m long tests/long

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIOME) lint --error-on-warnings

benchmark: .venv/.installed-test
	$(BIN)/python -m benchmarks

# Adds new phrases to georisk/locale/ja.po, to be put into Japanese.
messages: .venv/.installed
	$(BIN)/python tools/messages.py

# Pins for every platform, moved to the newest versions that pyproject.toml allows.
constraints: .venv/.installed-test
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate --quiet -o constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

# uv installs the tools for development several times as fast as pip.
.venv/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python -c constraints.txt -e '.[$*]'
	touch $@ .venv/.installed
