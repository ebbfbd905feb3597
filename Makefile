PYTHON ?= python3
BIN := .venv/bin
EXAMPLES := $(notdir $(patsubst %/study.toml,%,$(wildcard layers/*/study.toml)))
# These tests do what a newcomer does, one whole command at a time, and so take minutes.
MANUAL := tests/docs/test_examples.py tests/release/test_wheel.py
# The tests of the numerical parts, without those of a browser, a cluster and the OpenQuake bridge.
SCIENCE := geo gmm hazard jobs relocation seismicity site sources statistics usgs
NOT_SCIENCE := seismicity/test_report.py hazard/test_cluster.py gmm/test_openquake.py

# uv installs far faster than pip. pip takes over where uv cannot reach an index, as behind a
# mirror that only pip is set up for.
install = $(BIN)/uv pip install --quiet --system-certs --compile-bytecode --python $(BIN)/python $(1) \
	|| $(BIN)/python -m pip install --quiet $(1)

.PHONY: maps test test-science test-manual lint install lock

maps: .venv/users
	@set -e; for name in $(EXAMPLES); do \
		echo "== $$name"; $(BIN)/zonation build layers/$$name --out maps/$$name; \
	done
	@echo
	@echo "Open maps/darlington/index.html, or serve every map: $(BIN)/zonation serve maps"

# Many tests wait for a browser, a server or QGIS, so two cores keep three workers busy.
test: .venv/developers
	$(BIN)/pytest -n 3 --dist loadfile $(MANUAL:%=--ignore %)

test-science: .venv/developers
	$(BIN)/pytest -n 2 --dist loadfile $(SCIENCE:%=tests/%) $(NOT_SCIENCE:%=--ignore tests/%)

test-manual: .venv/developers
	$(BIN)/pytest -n 2 --dist loadfile $(MANUAL)

lint: .venv/developers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/developers

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --system-certs --universal --python-version 3.11 --all-extras \
		--group dev --no-header --no-annotate pyproject.toml -o requirements.lock

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info[:2] <= (3, 13) \
		or sys.exit("zonation needs Python 3.11 to 3.13: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock uv

.venv/users: pyproject.toml requirements.lock | $(BIN)/uv
	$(call install,-c requirements.lock -e '.[site]')
	$(BIN)/python -m compileall -q zonation
	touch $@

.venv/developers: .venv/users
	$(call install,-r requirements.lock)
	touch $@
