# Every target sets up what it needs: system packages, the virtual environment and the build.

PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
PIP := "$(BIN)/python" -m pip --disable-pip-version-check install --quiet
BUILD_REQUIREMENTS := import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])

.PHONY: demo test test-lowest test-cvxpy test-scipy lint docs bench build wheel check-packages \
	sanitize fuzz system clean
.NOTPARALLEL:

demo: build
	@"$(BIN)/python" examples/demo.py

# GLPK writes the files for a test of the MPS reader.
test: lint build docs $(VENV)/gpkit-1.1
	@sh tools/system_packages.sh "$(PYTHON)" glpk-utils
	"$(BIN)/python" -m pytest --numprocesses 2 --dist loadfile $(PYTEST_ARGS)

# It imports as gpkit, like gpkit-core, so it has a folder of its own.
$(VENV)/gpkit-1.1: | $(VENV)/.ready
	$(PIP) --no-deps --target $@ gpkit==1.1.1

test-cvxpy test-scipy: test-%: $(VENV)/.with-test build
	"$(BIN)/python" -m tests.support.drop_in.$*_suite $(PYTEST_ARGS)

# The same binaries on the lowest versions that pyproject.toml allows, which need Python 3.11 or
# 3.12. Tests that need a modelling tool or scikit-sparse are left out.
LOWEST := build/lowest
LOWEST_TESTS ?= tests $(addprefix --ignore=tests/,adapters project proof/test_squares.py) \
	-k 'not scikit_sparse'
test-lowest: build $(LOWEST)/.ready
	$(LOWEST)/bin/python -m pytest -p tests.support.old_scipy $(LOWEST_TESTS) $(PYTEST_ARGS)

# A newer pyparsing warns of the calls that the lowest Matplotlib makes.
$(LOWEST)/.ready: pyproject.toml tools/lowest_versions.py
	"$(PYTHON)" -m venv --clear $(LOWEST)
	"$(PYTHON)" tools/lowest_versions.py plot progress > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip --disable-pip-version-check install --quiet \
		--requirement $(LOWEST)/requirements.txt pytest highspy clarabel 'pyparsing<3.3'
	touch $@

lint: $(VENV)/.with-test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	find dds -name '*.pyx' -o -name '*.px[di]' | xargs -P 2 -n 16 "$(BIN)/cython-lint"
	"$(BIN)/mypy"

# The manual as a site, in build/docs. Any warning fails it; a cached page would hide its own.
docs: $(VENV)/.with-docs build
	"$(BIN)/python" -m sphinx --quiet --fail-on-warning --fresh-env \
		--doctree-dir build/doctrees docs build/docs
	@echo "The manual is in build/docs/index.html"

bench: $(VENV)/.with-bench build
	"$(BIN)/python" -m benchmarks.compare $(BENCH_ARGS)

build: $(VENV)/.ready
	@"$(BIN)/python" setup.py --quiet build_ext --inplace

# The sdist, and a wheel that carries CHOLMOD and OpenBLAS with their licences, in dist/.
# liblapack3 has the licence of the LAPACK inside OpenBLAS.
wheel: $(VENV)/.with-wheel
	@sh tools/system_packages.sh "$(PYTHON)" liblapack3
	rm -rf build/unrepaired build/repaired dist
	"$(BIN)/python" -m build --outdir build/unrepaired
	"$(BIN)/auditwheel" repair --wheel-dir build/repaired build/unrepaired/*.whl
	"$(BIN)/python" tools/add_licences.py build/repaired/*.whl
	mkdir dist
	cp build/repaired/*.whl build/unrepaired/*.tar.gz dist/

check-packages: wheel
	sh tools/check_packages.sh

sanitize: $(VENV)/.with-test
	sh tools/sanitized.sh -m pytest --capture=sys -m "not memory" $(PYTEST_ARGS)

fuzz: $(VENV)/.ready
	sh tools/sanitized.sh -m tests.support.fuzzing $(FUZZ_ARGS)

clean:
	rm -rf build dist
	find dds -name '*.so' -delete

system:
	@sh tools/system_packages.sh "$(PYTHON)"

# The editable install compiles nothing, since pip would start from scratch every time.
$(VENV)/.ready: pyproject.toml | system
	test -x "$(BIN)/pip" || "$(PYTHON)" -m venv "$(VENV)"
	$(PIP) $$("$(BIN)/python" -c '$(BUILD_REQUIREMENTS)')
	DDS_BUILD=none $(PIP) --editable .
	touch $@

$(VENV)/.with-%: $(VENV)/.ready
	DDS_BUILD=none $(PIP) --editable '.[$*]'
	touch $@
