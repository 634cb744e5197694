PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
LOWEST := $(VENV)/lowest

# The notebooks must run in this environment, whatever other kernels the user has installed.
export JUPYTER_PREFER_ENV_PATH := 1

# A copy of the case series beside the checkout saves the download.
LOCAL_SERIES := $(abspath $(wildcard ../shared/data/countries-aggregated.csv))
ifneq ($(LOCAL_SERIES),)
export EPIBOOK_CASES ?= $(LOCAL_SERIES)
endif

.PHONY: book test test-lowest peers lab refresh series assignments grade bench lock clean

book: series
	rm -rf _build
	$(BIN)/jupyter-book build . --warningiserror --keep-going

# A notebook's cells share a kernel, so each file goes whole to one process.
test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --nbval --numprocesses 2 --dist loadfile tests book

# The library's tests at its lower bounds. They leave the book alone, so it can be built meanwhile.
test-lowest: $(LOWEST)/.ready
	$(LOWEST)/bin/pytest -m "not built_book" --disable-warnings \
		$(addprefix --ignore tests/,book browser packaging peers) $(OPTIONS)

lab: $(READY)
	$(BIN)/jupyter lab book

refresh: series
	$(BIN)/python tools/refresh.py

# The book can be built without the series, so a failed download stops nothing.
series: $(READY)
	@$(BIN)/python -m epibook cases || true

assignments: $(READY)
	$(BIN)/python -m epibook release

grade: $(READY)
	$(BIN)/python -m epibook grade "$(ASSIGNMENT)" "$(SUBMISSIONS)" \
		$(if $(ROSTER),--roster "$(ROSTER)") $(OPTIONS)

# Another simulator, for tests/peers and the benchmark. It takes 200 MB, so it is not locked.
peers: $(READY)
	$(BIN)/python -m pip install --quiet --constraint requirements.txt libroadrunner==2.12.0

bench: series peers
	$(BIN)/python benchmarks/run.py

lock: $(READY)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml --output-file requirements.txt

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "epibook needs Python 3.11 or newer. Name one, as in: make book PYTHON=python3.12"; \
		exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

# Made afresh each time, so that nothing is left of a dependency that has been dropped.
$(LOWEST)/.ready: requirements.txt pyproject.toml tools/lower_bounds.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tools/lower_bounds.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --only-binary :all: \
		--constraint $(LOWEST)/pins.txt --editable ".[instructor,test]" || { \
		echo "The lower bounds must install together, and have wheels for this Python."; \
		echo "If it is newer than they are, try: make test-lowest PYTHON=python3.11"; \
		exit 1; }
	touch $@
