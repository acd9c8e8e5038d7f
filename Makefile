PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
QUICK_FLAG := $(if $(filter-out 0,$(QUICK)),--quick)
PORT ?= 8000

.PHONY: book serve pdf pictures test eslint bench bench-live baselines lab requirements

book: $(READY)
	$(BIN)/python -m book.runner $(QUICK_FLAG)
	CPASS_QUICK=$(QUICK) $(BIN)/jupyter-book build . -W -n --keep-going

serve: _build/html/index.html
	@echo "The book is at http://127.0.0.1:$(PORT)/ and the live lab at http://127.0.0.1:$(PORT)/book/live.html"
	$(PYTHON) -m http.server --bind 127.0.0.1 --directory _build/html $(PORT)

_build/html/index.html:
	$(MAKE) book

pictures: book
	$(BIN)/python -m book.pictures

pdf: $(READY)
	$(BIN)/python -m book.pdf $(QUICK_FLAG)

test: $(READY) eslint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m book.runner --quick
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

ifneq ($(shell command -v npm),)
eslint: node_modules/.package-lock.json
	node_modules/.bin/eslint --max-warnings 0 .
else
eslint:
	@echo "ESLint did not run, because npm is not installed."
	@test -z "$(CPASS_REQUIRE_LAB)"
endif

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

bench: $(READY)
	$(BIN)/python -m benchmarks.speed $(QUICK_FLAG)
	$(MAKE) bench-live

bench-live: $(READY)
	$(BIN)/python -m book.preview
	$(BIN)/python -m benchmarks.live_lab _build/preview $(QUICK_FLAG)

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
