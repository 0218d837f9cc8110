PYTHON ?= python3
BIN := .venv/bin
KERNEL_SOURCES := $(shell find csrc -type f)

.PHONY: demo test bench lint build clean

demo: build
	$(BIN)/mixanneal solve examples/harvest.anneal --time-limit 3

test: build
	$(BIN)/pytest -q

# INSTANCES=FOLDER races on public instances instead of generated ones.
bench: build
	$(BIN)/python benchmarks/speed/race.py $(if $(INSTANCES),--folder $(INSTANCES))
	$(BIN)/python benchmarks/speed/rewordings.py
	$(BIN)/python benchmarks/speed/setup_costs.py $(if $(INSTANCES),--folder $(INSTANCES))

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd,$(KERNEL_SOURCES))
	$(BIN)/mypy

build: .venv/.built

clean:
	rm -rf .venv build *.egg-info
	find mixanneal -name '*.so' -delete

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@

# The install builds the kernel. Afterwards, changed modules alone are built again.
.venv/.built: .venv/.installed setup.py $(KERNEL_SOURCES)
	@test -z "$$(find csrc setup.py -newer .venv/.installed)" || $(BIN)/python setup.py -q build_ext --inplace
	@touch $@
