PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find fixedmargins -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: test lint clean

test: lint
	$(BIN)/python -m pytest -q -n 2

lint: $(VENV)/.built $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build dist *.egg-info
	find fixedmargins -name '*.so' -delete

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q --upgrade pip "setuptools>=77" "Cython>=3.1"
	touch $@

$(VENV)/.built: $(VENV)/.tools pyproject.toml setup.py $(KERNELS)
	$(BIN)/python -m pip install -q --no-build-isolation -e .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(VENV)/.built
	$(BIN)/python -m pip install -q --no-build-isolation -e ".[$*]"
	touch $@
