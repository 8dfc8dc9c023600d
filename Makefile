PYTHON ?= python$(shell cat .python-version)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo lab test lint kernels docs

demo: $(VENV)/.installed
	$(BIN)/humpyard demo -o out

# The whole project is served, because the notebooks link to the manual and to the code.
lab: $(VENV)/.installed
	$(BIN)/jupyter lab --ServerApp.root_dir=. --LabApp.default_url=/lab/tree/notebooks

kernels: $(VENV)/.installed-dev
	$(BIN)/humpyard warm-up

test: kernels
	$(BIN)/python -m pytest -n auto --dist worksteal

docs: kernels
	$(BIN)/mkdocs build

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict Code

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info[:2] == (3, 14) else "humpyard needs Python 3.14: make PYTHON=path/to/python ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV); this takes a minute or two, once."
	$(INSTALL) -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV); this takes a minute or two, once."
	$(INSTALL) -e ".[dev]"
	@touch $@ $(VENV)/.installed
