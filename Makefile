PYTHON ?= python3
BIN := .venv/bin
# The tests run in one process for each core already.
PYTEST_ENV := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo page test test-lowest lint bench clean

demo: .venv/demo.done
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml apply examples/gamma22.csv
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml show

page: .venv/page.done
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml apply examples/gamma22.csv
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml serve

test: .venv/dev.done
	$(PYTEST_ENV) $(BIN)/pytest -q -n auto

test-lowest: .venv-lowest/dev.done
	$(PYTEST_ENV) .venv-lowest/bin/pytest -q -n auto

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev.done
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit; done

clean:
	rm -rf .venv .venv-lowest .demo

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

.venv-lowest/dev.done: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest_versions.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet --disable-pip-version-check -c .venv-lowest/constraints.txt -e ".[dev]"
	touch $@
