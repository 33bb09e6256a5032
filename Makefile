PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint figures results asv-check

# A short study, ending with the speedup table and a report.
run: .venv/installed
	$(BIN)/hsdla run

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Checks the asv suite and runs each benchmark once, on the working tree. Nothing is stored.
asv-check: .venv/installed-dev
	$(BIN)/python benchmarks/quick_pass.py

# Everything in analysis/report, from the records in results/.
COMMITTED := $(filter-out results/asv results/run-%,$(sort $(wildcard results/*)))
figures: .venv/installed
	$(BIN)/hsdla report $(COMMITTED) --published --out analysis/report

# Measures the studies behind results/ again, into OUT. About two hours on two cores.
# With FLEUR=PROGRAM, that competes in the study of the steps.
OUT ?= results/run-studies
results: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --editable '.[mkl]'
	for study in analysis/studies/*.toml; do \
		env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/hsdla run $$study --no-report \
			$(if $(FLEUR),$$(case $$study in (*/steps.toml) echo --fleur $(FLEUR);; esac)) \
			--out $(OUT)/$$(basename $$study .toml) || exit; \
	done

# --prefer-binary: on an old C library the newest releases have no wheels, and would be compiled.
$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable '.[dev]'
	touch $@ .venv/installed
