PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints-dev.txt
# The tests start hundreds of processes, and without bytecode each would compile the source again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 2
DATA_OPTION := $(if $(DATA),--data $(DATA))

.PHONY: run test pytest check lint docs speed quality weights leaderboard dist-check ecosystem

run: .venv/agents
	$(BIN)/cdp-gym solve
	$(BIN)/cdp-gym train --out runs/ppo --resume
	$(BIN)/cdp-gym benchmark --policies optimal,runs/ppo,gnn,weighted,adasub,intsort,opsort,pesort,greedy

# The other checks use one core at a time, so they run beside the tests.
test: .venv/dev
	$(MAKE) --no-print-directory -j 2 pytest lint docs

pytest: .venv/dev
	$(PYTEST)

check: lint
	$(PYTEST) -m "not slow"

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/dev
	$(BIN)/mkdocs build

speed quality: .venv/dev
	$(BIN)/python -m benchmarks $@ $(DATA_OPTION)

# The first model's weights, which `cdp-gym train --method imitation` makes.
FIRST ?= gnn-v1

weights: .venv/agents
	$(BIN)/cdp-gym train --method slack-ppo --out runs/slack-ppo --resume --jobs 2 --init $(FIRST)
	$(BIN)/cdp-gym train --method large-ppo --out runs/large-ppo --resume --jobs 2 --init runs/slack-ppo
	cp runs/large-ppo/agent.safetensors agents/cdp_agents/gnn/weights/gnn.safetensors

leaderboard: .venv/agents
	$(BIN)/python tools/make_protocol.py page

dist-check: .venv/dev
	$(BIN)/python tools/check_distribution.py

ecosystem:
	$(PYTHON) tools/run_recipes.py $(RECIPES)

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Each of these files marks an extra as installed.
.venv/agents .venv/dev: pyproject.toml constraints-dev.txt | $(BIN)/python
	$(PIP) -e ".[$(@F)]"
	touch $@
