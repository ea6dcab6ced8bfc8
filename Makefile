PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint docs bench

demo: .venv/has-test
	$(BIN)/meanwatch demo

test: .venv/has-test
	$(BIN)/pytest -q -n auto

# Needs Java 17, chromium, Prometheus and Alertmanager; .ci/run installs them.
test-slow: .venv/has-ci
	$(BIN)/pytest -q -m slow

lint: .venv/has-ci
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site. Any warning, such as a broken link, fails it.
docs: .venv/has-docs
	$(BIN)/python scripts/make_reference.py
	$(BIN)/mkdocs build --strict

# Takes about an hour, and needs chromium, Java 17 and R's surveillance. Run it on a machine that is otherwise idle.
DATA ?= ../shared/data
bench: .venv/has-bench
	$(BIN)/python -m pip install --quiet --no-deps apache-otava  # its pins would take numpy back
	for name in "speed --data $(DATA)" calibration watch "report --data $(DATA)" spark promise auto_promise together obvious \
	    histories "peers --data $(DATA)" "scoreboard --data $(DATA)"; do \
	  echo "## $${name%% *}"; $(BIN)/python -m benchmarks.$$name || exit; \
	done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
