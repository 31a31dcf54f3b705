PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python

# The arrays here are small, so threads in BLAS only get in each other's way.
export OMP_NUM_THREADS = 1
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test test-slow lint bench

demo: $(VENV)/.has-package
	$(RUN) examples/demo.py

test: $(VENV)/.has-dev
	$(RUN) -m pytest -n auto --maxprocesses 4 --dist loadgroup

test-slow: $(VENV)/.has-dev $(VENV)/.has-bench
	$(RUN) -m pytest -n auto --maxprocesses 4 --dist loadgroup -m slow

lint: $(VENV)/.has-dev
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

bench: $(VENV)/.has-bench
	$(RUN) benchmarks/speed.py
	$(RUN) benchmarks/scaling.py
	$(RUN) benchmarks/intervals.py
	$(RUN) benchmarks/forecasts.py
	$(RUN) benchmarks/effort_and_pooling.py

$(RUN):
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(RUN)
	$(RUN) -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(RUN)
	$(RUN) -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
