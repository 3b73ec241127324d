# Every target does its own set-up, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: table1 test test-fast lint reference cross-check baseline replication bench

table1: .venv/has-core
	$(BIN)/ssrepro run table1

# The tests start hundreds of processes. With PYTHONDONTWRITEBYTECODE set, each would compile the package.
test: .venv/has-test
	$(BIN)/python -m compileall -q ssrepro
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-fast: .venv/has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not slow"

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Compare all 81 cells, at 1,000 runs, with the stored rates of an independent implementation.
reference: .venv/has-test
	SSREPRO_FULL_SIZE=1 $(BIN)/pytest -q -s tests/methods/test_reference.py

# Compare the literal, swapped and likely readings with a second implementation. This needs a C compiler.
cross-check: .venv/has-core
	$(BIN)/python -m replication.cross_check $(ARGS)

# Rewrite the baseline of `check`, only after a change that is meant to move the rates. No experiment uses this seed.
baseline: .venv/has-core
	for name in table1 table2 swapped likely; do \
		$(BIN)/ssrepro run $$name --runs 1000 --seed 1 --out results/baseline/$$name --fresh && \
		$(BIN)/ssrepro table results/baseline/$$name --format csv > results/reference/$$name.csv || exit 1; \
	done

replication: .venv/has-core
	$(BIN)/python -m replication $(ARGS)

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

# Debian's Python cannot put pip in a new environment by itself, but the system's pip can.
$(BIN)/pip:
	$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python .venv install pip; }

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
