PYTHON ?= $(shell command -v python3.11 || echo python3)
CORES ?= all
BIN := .venv/bin
READY := .venv/ready
SNAKEMAKE := $(BIN)/snakemake --cores $(CORES)

.PHONY: all quick report benchmark test lint check reference env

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
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

# Build the paper's tables, and compare them with the committed ones.
check: env
	$(SNAKEMAKE) tables
	$(BIN)/python workflow/scripts/compare.py results/reference results/tables

# Accept the current tables as the reference.
reference: all
	mkdir -p results/reference
	cp results/tables/*.csv results/reference/

env: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	touch $@
