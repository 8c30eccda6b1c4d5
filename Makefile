PYTHON ?= python3
BIN := .venv/bin
# One more than the cores, since some tests only wait.
WORKERS = $(shell $(PYTHON) -c "import os; print(os.cpu_count() + 1)")
# NumPy needs no threads then. The tests start many programs, which must not each compile every module again.
PYTEST_ENV := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=
PYTEST_OPTIONS = -q -n $(WORKERS) --dist worksteal --durations 10
# Compiling every module ahead would take most of the time of an install.
INSTALL := install --quiet --disable-pip-version-check --no-compile

.PHONY: demo page test test-lowest lint docs bench clean

demo: .venv/demo.done
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml apply examples/gamma22.csv
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml show

page: .venv/page.done
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml apply examples/gamma22.csv
	GAMMACTL_STATE_DIR=.demo $(BIN)/gammactl -b examples/el5625.toml serve

test: .venv/dev.done
	$(PYTEST_ENV) $(BIN)/pytest $(PYTEST_OPTIONS)

# Hypothesis's searches of our own logic do not depend on those versions either.
test-lowest: .venv-lowest/test.done
	$(PYTEST_ENV) .venv-lowest/bin/pytest $(PYTEST_OPTIONS) -m "not (newest_only or hypothesis)"

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev.done
	$(BIN)/mkdocs build --strict

bench: .venv/dev.done
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit; done

clean:
	rm -rf .venv .venv-lowest .demo site

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/demo.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip $(INSTALL) -e .
	touch $@

.venv/page.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip $(INSTALL) -e ".[web]"
	touch $@

.venv/dev.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip $(INSTALL) --upgrade "pip>=23.1" -e ".[dev]"
	touch $@

.venv-lowest/test.done: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest_versions.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip $(INSTALL) -c .venv-lowest/constraints.txt -e ".[test]"
	touch $@
