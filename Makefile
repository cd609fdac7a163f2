# Each target makes the virtual environment that it needs. Only Python 3.11+ and make are assumed.
PYTHON ?= python3

.PHONY: figures test lint benchmarks

figures: .venv/ready
	.venv/bin/photonsim figures

test: .venv-test/ready
	.venv-test/bin/pytest -n auto

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports

benchmarks: .venv-peers/ready
	.venv-peers/bin/python -m benchmarks

.venv-test/ready: EXTRAS = [test,lint]
.venv-peers/ready: EXTRAS = [peers]
%/ready: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --editable ".$(EXTRAS)"
	touch $@
