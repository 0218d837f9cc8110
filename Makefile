PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/pytest -q --numprocesses auto --dist worksteal
KERNEL_SOURCES := $(shell find csrc -type f)

.PHONY: demo test bench lint sanitize fuzz dist check-dist build dev clean

demo: build
	$(BIN)/mixanneal solve examples/harvest.anneal --time-limit 3

test: dev
	$(PYTEST)

# INSTANCES=FOLDER races on public instances instead of generated ones.
bench: dev
	$(BIN)/python benchmarks/speed/race.py $(if $(INSTANCES),--folder $(INSTANCES))
	$(BIN)/python benchmarks/speed/rewordings.py
	$(BIN)/python benchmarks/speed/setup_costs.py $(if $(INSTANCES),--folder $(INSTANCES))

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" find csrc -name "*.p[xy][dx]" -exec cython-lint {} +
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python tools/check_kernel_imports.py

# The tests that drive the kernel, on a second copy of it built with AddressSanitizer and UBSan. It needs GCC.
# Python frees little at exit, so leaks are not reported; LLVM throws exceptions, so libstdc++ comes first too.
SANITIZED := $(CURDIR)/build/sanitized
SANITIZED_TESTS ?= tests/kernel tests/compiler tests/methods tests/rules tests/scheduling tests/search
sanitize: dev
	MIXANNEAL_SANITIZE=1 $(BIN)/python setup.py -q build --build-base $(SANITIZED) --build-lib $(SANITIZED)/lib
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 \
	PYTHONMALLOC=malloc PYTHONPATH=$(SANITIZED)/lib $(PYTEST) --capture sys $(SANITIZED_TESTS)

FUZZ_SECONDS ?= 400
fuzz: dev
	$(PIP) atheris
	$(BIN)/python fuzz/language.py $(FUZZ_SECONDS)
	$(BIN)/python fuzz/readers.py $(FUZZ_SECONDS)
	$(BIN)/python fuzz/compiler.py $(FUZZ_SECONDS)

# The wheel is built from the sdist, which shows that the sdist is whole.
dist: dev
	rm -rf dist
	$(BIN)/python -m build --quiet

check-dist: dist
	PYTHON=$(PYTHON) tools/check_wheel.sh dist/*.whl

# An editable install leaves out the bytecode, and not every Python is allowed to write it later.
build: .venv/.built
	@$(BIN)/python -m compileall -q mixanneal grammar

dev: build .venv/.dev

clean:
	rm -rf .venv build dist *.egg-info
	find mixanneal -name '*.so' -delete

# The build's own requirements stay in .venv, so that a later build translates only what has changed.
.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python tools/requirements.py build > .venv/build.txt
	$(PIP) --requirement .venv/build.txt
	$(PIP) --no-build-isolation --editable .
	@touch $@

.venv/.built: .venv/.installed setup.py $(KERNEL_SOURCES)
	$(BIN)/python setup.py -q build_ext --inplace
	@touch $@

.venv/.dev: .venv/.installed
	$(PIP) --no-build-isolation --editable '.[dev]'
	@touch $@
