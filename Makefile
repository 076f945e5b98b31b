PYTHON ?= python3
BIN := .venv/bin
SECONDS ?= 30
KERNEL := mediavol/media/kernel/native
COMPILE = $(CC) -O3 -shared -fPIC -I"$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')"

.PHONY: demo test test-kernel lint bench fuzz fuzz-kernel kernel clean

demo: kernel
	$(BIN)/mediavol demo demo --force

test: .venv/test kernel
	@$(BIN)/python -m compileall -q mediavol
	$(BIN)/python -m pytest -n auto --dist worksteal

test-kernel: .venv/test
	@$(BIN)/python -m compileall -q mediavol tests/kernel
	$(BIN)/python -m pytest --timeout 900 tests/kernel/test_*.py

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(COMPILE) -std=c11 -Wall -Wextra -Wpedantic -Wshadow -Werror $(KERNEL).c -o .venv/linted.so

bench: .venv/test kernel
	$(BIN)/python -m benchmarks $(ARGS)

fuzz: .venv/fuzz kernel
	$(BIN)/python -m tests.fuzz --seconds $(SECONDS) $(ARGS)

fuzz-kernel: .venv/test
	$(BIN)/python -m tests.fuzz.kernel $(ARGS)

kernel: $(KERNEL).abi3.so

$(KERNEL).abi3.so: $(KERNEL).c | .venv/base
	@rm -f $@
	@$(COMPILE) $< -o $@ || echo "the C kernel did not build: tapes will be read in plain Python"

clean:
	rm -rf .venv build dist demo findings *.egg-info $(KERNEL).abi3.so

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
