PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell find cython_kernels -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: run test lint bench docs clean packages-run packages-test packages-bench

run: packages-run .venv/built
ifneq ($(DISPLAY)$(WAYLAND_DISPLAY)$(filter Darwin,$(shell uname)),)
	$(BIN)/embouchure play $(ARGS)
else
	@echo "There is no display, so this plays for four seconds without the window."
	@mkdir -p out
	$(BIN)/embouchure play --headless --demo --seconds 4 --record out/demo.wav --plot out/demo.png --force $(ARGS)
endif

test: packages-test .venv/built .venv/dev
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/dev
	scripts/lint

bench: packages-bench .venv/built .venv/dev .venv/peers/made
	$(BIN)/pip install -q --group bench
	$(BIN)/python benchmarks/kernels.py $(ARGS)

docs: .venv/built
	$(BIN)/python -X utf8 -c "from embouchure.key_reference import page; print(page(), end='')" >docs/keys.md

clean:
	rm -rf .venv build dist out *.egg-info
	find cython_kernels \( -name '*.so' -o -name '*.library' \) -delete

packages-run packages-test packages-bench: packages-%:
	@PYTHON=$(PYTHON) scripts/system-packages $*

.venv/made:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --upgrade "pip>=25.1" "setuptools>=77" "Cython>=3.1,<4"
	@touch $@

.venv/built: .venv/made pyproject.toml setup.py $(KERNELS)
	@echo "Installing the dependencies and compiling the kernels (a minute or two)."
	$(BIN)/pip install -qq "python-rtmidi>=1.5.8" || echo "python-rtmidi did not build, so there will be no MIDI."
	$(BIN)/pip install -qq --no-build-isolation -e .
	$(BIN)/python -m compileall -q engine gui
	@touch $@

.venv/dev: .venv/made pyproject.toml | .venv/built
	$(BIN)/pip install -q --group dev
	@touch $@

# `particles` needs an older numpy than ours, so the Python peers live apart.
.venv/peers/made: .venv/made
	$(PYTHON) -m venv --without-pip .venv/peers
	$(BIN)/pip --python .venv/peers/bin/python install -q --group peers
	@touch $@
