PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := pyproject.toml CMakeLists.txt $(wildcard cmake/* kernels/* host/*.* host/*/*)
# Editable, so that a change to the Python needs no new build.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --config-settings=build-dir=build/python --editable
# Modules are compiled as they are first used, which is a minute quicker than compiling them all. So the result is kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-sanitized lint bench clean

demo: $(VENV)/.demo
	mkdir -p build
	$(BIN)/hjmc demo --report build/demo.html

test: $(VENV)/.test
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 -m 'not slow'

test-slow: $(VENV)/.test
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 -m slow

# -S keeps the editable install out of the way. Python has no sanitizer runtime of its own, so it is preloaded,
# with the C++ library whose exceptions it intercepts.
test-sanitized: $(VENV)/.test
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target build/sanitized . \
	  --config-settings=cmake.define.HJMC_SANITIZE=ON --config-settings=cmake.define.HJMC_XRT=OFF \
	  --config-settings=install.strip=false
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 PYTHONPATH="build/sanitized:$$(echo $(VENV)/lib/python*/site-packages)" \
	  $(BIN)/python -S -m pytest --capture=sys tests/native tests/pricing/test_payoffs.py tests/models/test_calibration.py

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	git ls-files '*.cpp' '*.hpp' | xargs $(BIN)/clang-format --dry-run --Werror

# `make bench EARLIER=COMMIT` also builds that commit, and runs the books beside it.
bench: $(VENV)/.bench
ifdef EARLIER
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target build/earlier "git+file://$(CURDIR)@$(EARLIER)"
endif
	$(if $(EARLIER),HJMC_EARLIER=build/earlier) $(BIN)/python benchmarks/run.py

clean:
	rm -rf build $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: $(NATIVE) | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: $(NATIVE) | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@

include $(wildcard mk/*.mk)
