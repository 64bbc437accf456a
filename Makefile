PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
EDITABLE := --config-settings editable_mode=strict --editable
SOURCE := api cli engine flows loading readers reports sample_data schemas steps store transforms

# A strict editable install links each file by name, so it is redone whenever the list of files changes.
FILES := $(shell find $(SOURCE) -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)

.PHONY: demo test lint mutate generated docs bench wheel install install-dev

demo: install
	$(BIN)/tnuos demo

test: install-dev
	$(BIN)/pytest -n 2 --dist loadgroup --no-loadscope-reorder

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/__editable__.tnuos-* && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p tnuos
	$(BIN)/lint-imports --no-cache

mutate: install-dev
	$(PIP) mutmut
	$(BIN)/python tools/mutate.py

generated: install-dev
	for tool in tools/*_docs.py; do $(BIN)/python $$tool; done

docs: install-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --quiet
	@echo "Wrote site/index.html"

bench: install-dev
	$(BIN)/python benchmarks/run.py $(PARTS)

wheel: install-dev
	$(BIN)/python -m build --outdir dist

install: .venv/installed-$(FILES)

install-dev: .venv/installed-$(FILES)-dev

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-$(FILES): pyproject.toml constraints.txt schemas/version.py | $(BIN)/python
	@echo "Installing into .venv (a few minutes the first time)"
	@rm -rf build/__editable__.tnuos-*
	$(PIP) $(EDITABLE) .
	@rm -f .venv/installed-* && touch $@

.venv/installed-$(FILES)-dev: pyproject.toml constraints.txt schemas/version.py | $(BIN)/python
	@echo "Installing into .venv, with the test tools (a few minutes the first time)"
	@rm -rf build/__editable__.tnuos-*
	$(PIP) $(EDITABLE) ".[dev]"
	@$(BIN)/python -m compileall -q build/__editable__.tnuos-*
	@rm -f .venv/installed-* && touch .venv/installed-$(FILES) $@
