PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

PACKAGES := cython_core pyomo_algencan
CYTHON := $(shell find $(PACKAGES) -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
HEADERS := $(shell find $(PACKAGES) -name '*.h')

.PHONY: demo test lint benchmark benchmark-search benchmark-nonlinear benchmark-cute clean

demo: $(VENV)/.built
	$(BIN)/pyomo-algencan optimize $(PRICES) --tail 1% --check

test: $(VENV)/.dev
	$(BIN)/python -m pytest

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy

benchmark: $(VENV)/.dev
	$(BIN)/python benchmarks/linear.py $(ARGS)

benchmark-search: $(VENV)/.dev
	$(BIN)/python benchmarks/search.py $(ARGS)

benchmark-nonlinear: $(VENV)/.dev
	$(BIN)/python benchmarks/nonlinear.py $(ARGS)

benchmark-cute: $(VENV)/.dev
	$(BIN)/python benchmarks/cute.py $(or $(CUTE),$(error Name the folder of models: make benchmark-cute CUTE=FOLDER)) $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find $(PACKAGES) -name '*.so' -delete

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# The editable install compiles the extensions in place, so Python files take effect without another build.
$(VENV)/.built: pyproject.toml setup.py $(CYTHON) $(HEADERS) | $(BIN)/pip
	@echo 'Compiling the solver; this takes a minute or two.'
	$(BIN)/pip install --quiet --editable '.[glpk]'
	touch $@

# The project is installed by now, so naming it adds the extra's packages without compiling again.
$(VENV)/.dev: $(VENV)/.built
	$(BIN)/pip install --quiet 'pyomo-algencan[dev]'
	touch $@
