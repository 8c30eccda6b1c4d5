PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo page test lint bench clean

demo: .venv/demo.done
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml apply examples/gamma22.csv
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml show

page: .venv/page.done
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml apply examples/gamma22.csv
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml serve

test: .venv/dev.done
	$(BIN)/pytest -q

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev.done
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit; done

clean:
	rm -rf .venv .demo

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/demo.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/page.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[web]"
	touch $@

.venv/dev.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --upgrade "pip>=23.1" -e ".[dev]"
	touch $@
