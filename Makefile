# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.13 ...`.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint bench reference constraints

demo: $(VENV)/installed
	$(BIN)/swapway compare paper --controllers balanced,m1,m2,m3,mpc --runs 4 --out results/demo --overwrite

test: $(VENV)/installed-dev
	@$(BIN)/python -m compileall -q -x '/\.|tests/' . # many tests start a process, and each would compile it all
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/pyright --pythonpath $(BIN)/python
	$(BIN)/lint-imports

# All benchmarks, or some: `make bench ARGS="speed trades"`.
bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

reference: $(VENV)/installed-dev
	$(BIN)/python -m swapway.scenario.reference > docs/scenario.md
	$(BIN)/python docs/api.py > docs/api.md

constraints: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	head -n 1 constraints.txt > $(VENV)/constraints.txt
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate >> $(VENV)/constraints.txt
	mv $(VENV)/constraints.txt constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Swapway needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Swapway and its libraries into $(VENV); this takes a minute or two."
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Swapway with its development tools into $(VENV); this takes a minute or two."
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/installed
