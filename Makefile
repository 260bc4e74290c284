PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# cython-lint runs pycodestyle by name.
lint: export PATH := $(abspath $(BIN)):$(PATH)

PACKAGES := cython_core pyomo_algencan
CYTHON := $(shell find $(PACKAGES) -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
HEADERS := $(shell find $(PACKAGES) -name '*.h')
BUILD_TOOLS := 'setuptools>=77' 'Cython>=3.1' 'scipy>=1.13'
OLDEST := numpy==1.26.0 scipy==1.13.0 pandas==2.2.0 pyomo==6.10.1 openpyxl==3.1.0 pyarrow==15.0.0 threadpoolctl==3.5.0 qdldl==0.1.7.post1 rslab==1.14.0

.DEFAULT_GOAL := demo
.PHONY: demo test lint sanitize differential differential-integer differential-nonlinear recurrences fuzz leaks test-oldest benchmark-scale benchmark benchmark-search benchmark-integers benchmark-nonlinear benchmark-cute benchmark-examples benchmark-portfolio benchmark-backtest benchmark-sparse benchmark-models clean

demo: $(VENV)/.built
	$(BIN)/pyomo-algencan optimize $(PRICES) --tail 1% --check

# Each core has a worker, so BLAS gets one thread.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist worksteal

.PHONY: test-long
test: $(VENV)/.dev
	$(PYTEST) -m 'not long' $(ARGS)

test-long: $(VENV)/.dev
	$(PYTEST) -m long $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The checked build goes into a copy of the tree, so that the usual one stays as it is. Python itself is not built with
# the sanitizer, whose library must therefore be loaded first; it also keeps memory at exit, which is no leak of ours.
sanitize: $(VENV)/.dev
	rm -rf build/sanitize && mkdir -p build/sanitize
	tar -c --exclude='*.so' $(PACKAGES) tests models benchmarks docs setup.py pyproject.toml MANIFEST.in README.md | tar -x -C build/sanitize
	cd build/sanitize && PYOMO_ALGENCAN_SANITIZE=1 $(abspath $(BIN))/python setup.py --quiet build_ext --inplace
	cd build/sanitize && PYTHONPATH=$$PWD PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
		$(abspath $(BIN))/python -m pytest $(ARGS)

differential: $(VENV)/.dev
	PYTHONPATH=tests/support $(BIN)/python tests/long/differential.py $(ARGS)

differential-integer: $(VENV)/.dev
	PYTHONPATH=tests/support $(BIN)/python tests/long/differential_integer.py $(ARGS)

differential-nonlinear: $(VENV)/.dev
	PYTHONPATH=tests/support $(BIN)/python tests/long/differential_nonlinear.py $(ARGS)

recurrences: $(VENV)/.dev
	PYTHONPATH=tests/support $(BIN)/python tests/long/recurrences.py $(ARGS)

fuzz: $(VENV)/.dev
	FUZZ_ROUNDS=20000 $(BIN)/python -m pytest tests/long/test_fuzz.py

leaks: $(VENV)/.dev
	PYTHONPATH=tests/support $(BIN)/python tests/long/leaks.py $(ARGS)

test-oldest: $(VENV)/.dev
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/pip install --quiet $(OLDEST) --editable '.[dev]'
	build/oldest/bin/python -m pytest $(ARGS)

benchmark-scale: $(VENV)/.bench
	$(BIN)/python benchmarks/scale.py $(ARGS)

benchmark: $(VENV)/.dev
	$(BIN)/python benchmarks/linear.py $(ARGS)

benchmark-search: $(VENV)/.dev
	$(BIN)/python benchmarks/search.py $(ARGS)

benchmark-integers: $(VENV)/.dev
	$(BIN)/python benchmarks/integers.py $(ARGS)

benchmark-nonlinear: $(VENV)/.dev
	$(BIN)/python benchmarks/nonlinear.py $(ARGS)

benchmark-backtest: $(VENV)/.dev
	$(BIN)/python benchmarks/backtest.py $(ARGS)

benchmark-cute: $(VENV)/.dev
	$(BIN)/python benchmarks/cute.py $(or $(CUTE),$(error Name the folder of models: make benchmark-cute CUTE=FOLDER)) $(ARGS)

benchmark-examples: $(VENV)/.dev
	$(BIN)/python benchmarks/examples.py $(or $(PYOMO),$(error Name the folder of Pyomo's source: make benchmark-examples PYOMO=FOLDER)) $(ARGS)

benchmark-portfolio: $(VENV)/.bench
	$(BIN)/python benchmarks/portfolio.py $(ARGS)

# The folder of outside data, which docs/benchmarks.md describes. These two sets come with their own scripts.
DATA ?= ../shared
runner = $(or $(wildcard $(DATA)/$(1)/run.py),$(error There is no $(DATA)/$(1)/run.py; name its folder with DATA=FOLDER))

benchmark-sparse: $(VENV)/.bench
	$(BIN)/python $(call runner,sparse_sets) $(ARGS)

benchmark-models: $(VENV)/.bench
	$(BIN)/python $(call runner,portfolio_models) --peers $(ARGS)

$(VENV)/.bench: $(VENV)/.dev
	$(BIN)/pip install --quiet 'pyomo-algencan[bench]'
	touch $@

clean:
	rm -rf $(VENV) build dist *.egg-info
	find $(PACKAGES) -name '*.so' -delete

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# The extensions are compiled in place, so Python files take effect without another build. pip would hide the progress,
# so they are compiled first, and it finds them up to date.
$(VENV)/.built: pyproject.toml setup.py $(CYTHON) $(HEADERS) | $(BIN)/pip
	@echo 'Installing the dependencies and compiling the solver; this takes a few minutes.'
	$(BIN)/pip install --quiet $(BUILD_TOOLS)
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/pip install --quiet --no-build-isolation --editable '.[glpk]'
	touch $@

# The project is installed by now, so naming it adds the extra's packages without compiling again.
$(VENV)/.dev: $(VENV)/.built
	$(BIN)/pip install --quiet 'pyomo-algencan[dev]'
	touch $@
