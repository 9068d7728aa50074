# Every target makes the virtual environment that it needs. It takes Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
STUBS := $(VENV)/micropython-stubs

.PHONY: demo demo-web test lint board-test bench pyscard

demo: $(VENV)/.has-dev
	$(BIN)/tapgate demo

demo-web: $(VENV)/.has-dev
	$(BIN)/tapgate demo --web

test: $(VENV)/.has-dev
	$(BIN)/python -m pytest -q -rfEs

# With this, pcscd and vpcd, `make test` also goes through a real PC/SC stack.
pyscard: $(VENV)/.has-dev $(VENV)/.has-pcsc

lint: $(VENV)/.has-dev $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	MYPYPATH=$(STUBS) $(BIN)/mypy --custom-typeshed-dir $(STUBS) --follow-imports silent firmware boards

# These two run a stock Pico image in an emulator. Name the image in PICO_UF2, and a Pico W's in PICO_W_UF2.
board-test: $(VENV)/.has-dev $(VENV)/.has-emulator
	$(BIN)/python -m pytest --verbose --capture=no bench

bench: $(VENV)/.has-dev $(VENV)/.has-emulator
	$(BIN)/python -m bench

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "This needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.has-dev $(VENV)/.has-emulator $(VENV)/.has-pcsc: $(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*,serve]'
	@touch $@

# In a folder of their own, because they replace the standard library's stubs.
$(STUBS): | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --target $@ 'micropython-rp2-stubs==1.29.*'
