PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, each of which would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo quick test lint

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev,dask,postgresql]"
	touch $@

demo: install
	$(BIN)/metrolife demo

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

quick: install
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

# A third worker fills the waits for servers and browsers.
test: lint
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder
