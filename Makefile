PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Name a version whose CPU-only build is at hand; others may pull gigabytes of CUDA.
TORCH ?= torch==2.13.0

.PHONY: demo test coverage docs benchmarks clean

# Only a file that is not plain text needs the readers of the io extra.
demo: $(VENV)/.plot $(if $(filter-out %.csv %.tsv %.txt,$(lastword $(FILE))),$(VENV)/.io)
	@$(BIN)/ppgfeat demo $(if $(FILE),"$(FILE)") $(if $(FS),--fs "$(FS)") $(if $(CHANNEL),--channel "$(CHANNEL)")

test: $(VENV)/.dev docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2

# With the JIT off, coverage sees inside the kernels.
coverage: $(VENV)/.dev
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -n 2 -m "not compiled" --cov --cov-report=term-missing:skip-covered --cov-fail-under=90

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

benchmarks: $(VENV)/.dev $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks "$(or $(DATA),$(error name the recordings: make benchmarks DATA=folder))"

clean:
	rm -rf $(VENV) site dist .numba_cache
	find src -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]" $(if $(filter dev benchmarks,$*),"$(TORCH)")
	@touch $@
