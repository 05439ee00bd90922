PYTHON ?= python3
RELEASE ?= 6845be7
BIN := .venv/bin

.PHONY: run test lint docs lowest speed cvxpy gaps figures

# The main job.
run: .venv/bench.installed
	$(BIN)/dctc-bench run configs/opf.yaml

test: .venv/dev.installed
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual as a site, in build/manual. Any warning fails it. The variable hides the theme's own notice.
docs: .venv/docs.installed
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# The tests again, with every dependency at its lower bound.
lowest:
	bash .ci/lowest

# This tree beside the commit RELEASE and other solvers. It takes half an hour; see docs/benchmarks.md.
speed: .venv/dev.installed
	RELEASE=$(RELEASE) $(BIN)/python benchmarks/scripts/speed.py $(ONLY)

# Linear, quadratic and geometric programs through CVXPY, beside Clarabel.
cvxpy: .venv/dev.installed
	$(BIN)/python benchmarks/scripts/against_clarabel.py $(ONLY)

# The gaps that this tree and the commit RELEASE prove in two minutes a case.
gaps: .venv/dev.installed
	RELEASE=$(RELEASE) $(BIN)/python benchmarks/scripts/gaps.py 120 \
	    pglib_opf_case118_ieee__api pglib_opf_case793_goc pglib_opf_case1803_snem

figures: .venv/dev.installed
	$(BIN)/python benchmarks/scripts/draw_figures.py $(ONLY)

# The stem is an extra of pyproject.toml.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dctc needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
