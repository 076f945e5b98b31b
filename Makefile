PYTHON ?= python3
BIN := .venv/bin
SECONDS ?= 30

.PHONY: demo test test-kernel lint bench fuzz clean

demo: .venv/base
	$(BIN)/mediavol demo demo --force

test: .venv/test
	@$(BIN)/python -m compileall -q mediavol
	$(BIN)/python -m pytest -n auto

test-kernel: .venv/test
	@$(BIN)/python -m compileall -q mediavol tests/kernel
	$(BIN)/python -m pytest --timeout 900 tests/kernel/test_*.py

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/test
	$(BIN)/python -m benchmarks $(ARGS)

fuzz: .venv/fuzz
	$(BIN)/python -m tests.fuzz --seconds $(SECONDS) $(ARGS)

clean:
	rm -rf .venv build dist demo findings *.egg-info

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/test: .venv/base
	$(BIN)/pip install --quiet --editable '.[test]'
	@$(BIN)/pip install --quiet --editable '.[pcsc]' >/dev/null 2>&1 \
	  || echo "pyscard did not build (it needs gcc and libpcsclite-dev): the PC/SC tests will skip"
	@touch $@

.venv/lint .venv/fuzz: .venv/test
	$(BIN)/pip install --quiet --editable '.[$(@F)]'
	@touch $@
