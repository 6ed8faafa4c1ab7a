PYTHON ?= $(shell command -v python3.11 || echo python3)
CORES ?= all
BIN := .venv/bin
READY := .venv/ready
SNAKEMAKE := $(BIN)/snakemake --cores $(CORES)
LIBRARY_TESTS := $(addprefix tests/,samples/test_arrays.py base/test_base.py auto/test_channels.py cli/test_command.py auto/test_engine.py readers/test_exports.py readers/test_files.py future/test_forecast.py readers/test_formats.py readers/test_instruments.py auto/test_kernels.py test_regressor.py result/test_result.py auto/test_quick_fit.py classic/test_solver.py auto/test_sources.py auto/test_stages.py base/test_threads.py samples/test_times.py)

.PHONY: all quick report benchmark test test-lowest lint check reference yardsticks env

all: env
	$(SNAKEMAKE)

quick: env
	$(SNAKEMAKE) --configfile config/quick.yaml

report: all
	$(SNAKEMAKE) --report results/report.html

benchmark: env
	$(SNAKEMAKE) benchmark

test: env
	$(BIN)/pytest -n auto --dist worksteal

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/Snakefile workflow/rules
	$(BIN)/snakemake --lint

# The library's tests, on the oldest versions that pyproject.toml allows.
test-lowest: env
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct --editable .
	$(BIN)/uv pip install --quiet --python build/lowest hypothesis pytest pytest-xdist tabulate
	NUMBA_CACHE_DIR="$(CURDIR)/build/lowest/cache" build/lowest/bin/python -m pytest -n auto --dist worksteal $(LIBRARY_TESTS)

# Build the tables of the paper, and ours on the gallery and the rough signals. Compare with the committed ones.
check: env
	$(SNAKEMAKE) tables $(patsubst %,results/tables/%.csv,gallery gallery_noise gallery_ensemble rough)
	$(BIN)/python workflow/scripts/compare.py results/reference results/tables

# decompose alone on the cases for development, beside their reference. For less: ONLY=rough, or ONLY=--quick
yardsticks: env
	PYTHONPATH=workflow $(BIN)/python -m experiments.yardsticks.development $(ONLY)

# Accept the current tables as the reference.
reference: all
	mkdir -p results/reference/runs
	cp $$(ls results/tables/*.csv | grep -v _cost) results/reference/
	cp results/tables/runs/*.csv results/reference/runs/

env: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	touch $@
