PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
QUICK_FLAG := $(if $(filter-out 0,$(QUICK)),--quick)

.PHONY: book pdf test bench baselines lab requirements

book: $(READY)
	$(BIN)/python -m book.runner $(QUICK_FLAG)
	CPASS_QUICK=$(QUICK) $(BIN)/jupyter-book build . -W -n --keep-going

pdf: $(READY)
	$(BIN)/python -m book.pdf $(QUICK_FLAG)

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m book.runner --quick
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

bench: $(READY)
	$(BIN)/python -m benchmarks.speed $(QUICK_FLAG)

baselines: $(READY)
	$(BIN)/python -m book.runner --quick --record tests/baselines

lab: $(READY)
	$(BIN)/jupyter lab notebooks

requirements: $(READY)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make requirements" --quiet -o requirements.txt

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	@echo "Installing the pinned packages. This takes a few minutes, once."
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@
