PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: install demo dashboard test test-quick test-slow lint docs bench paper wheel-check clean

install: $(VENV)/.installed

# At a terminal the dashboard stays up after the sweep. In a script the target ends.
demo: $(VENV)/.installed
	$(BIN)/tspbench run examples/demo.toml
	@echo 'At any time, `make dashboard` shows the charts again.'
	@if [ -t 0 ] && [ -t 1 ]; then echo "They stay up now, until Ctrl-C."; $(BIN)/tspbench dashboard; fi

dashboard: $(VENV)/.installed
	$(BIN)/tspbench dashboard

test: $(VENV)/.dev
	$(BIN)/pytest -n 3 --dist worksteal -m "not slow"

# The part of `test` in which no test starts a process or computes for long.
test-quick: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow and not heavy"

# Slurm, containers, LaTeX, rival solvers, the manual's samples, and every other test of over ten seconds.
# Each skips without what it needs, and says so. They run one at a time, since a sweep under a budget
# loses runs while another test keeps the cores and the disk busy.
test-slow: $(VENV)/.dev
	$(BIN)/pytest -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as a site, in site/. Any warning, such as a link that leads nowhere, is an error.
docs: $(VENV)/.docs
	$(BIN)/python docs/site/command_pages.py > docs/site/commands.md
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site . site
	cp site/README.html site/index.html
	@echo "Open site/index.html"

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

paper: $(VENV)/.installed
	$(BIN)/python examples/study/study.py paper

wheel-check: $(VENV)/.dev
	bash .ci/wheel-check $(BIN)/python

# The secrets for docker-compose.yml.
.env:
	umask 077 && $(PYTHON) -c "import secrets as s; print(f'REDIS_PASSWORD={s.token_hex(24)}\nTSPBENCH_TOKEN={s.token_hex(24)}')" > $@

clean:
	rm -rf $(VENV) build dist site *.egg-info

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'tspbench needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)
	@echo "Installing tspbench and its libraries; this takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(INSTALL) --editable ".[dev,peers]"
	@touch $@

$(VENV)/.docs: $(VENV)/.installed
	$(INSTALL) --editable ".[docs]"
	@touch $@

$(VENV)/.bench: $(VENV)/.installed
	$(INSTALL) --editable ".[bench,peers]"
	@touch $@
