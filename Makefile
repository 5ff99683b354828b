# make install    the commands, in .venv
# make demo       a recogniser fails in noise and recovers; RECORDINGS=DIR NOISES=DIR use your own
# make test       lint, types, floors and tests; FETOOLS_TEST_DATA=DIR adds the tests on real speech
# make test-external   also needs KALDI_ROOT (a checkout, for its scripts), HTK on PATH, and Slurm
# make docs       rewrites what follows from the lists of commands and public names

PYTHON ?= python3
BIN := .venv/bin
KALDI_PACKAGE := kaldi=5.5.1172=cpu*

export PATH := $(CURDIR)/$(BIN):$(PATH)
export RECORDINGS NOISES

.PHONY: install demo test test-external lint docs kaldi encoders arm-compiler

install: .venv/has-plot

demo: .venv/has-plot
	egs/demo/run.sh "$$RECORDINGS" "$$NOISES"

test: lint kaldi encoders arm-compiler
	$(BIN)/pytest -n auto --dist loadgroup

test-external: .venv/has-test kaldi
	$(BIN)/pytest -m external

lint: .venv/has-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	@if $(BIN)/python -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then $(BIN)/mypy; \
	else echo "Skipped mypy: the last numpy for Python 3.10 has type stubs that are too coarse."; fi
	$(BIN)/lint-imports

docs: .venv/has-plot
	$(BIN)/python scripts/generate.py

kaldi:
	@if [ -e .kaldi/is-whole ]; then :; \
	elif command -v micromamba > /dev/null; then \
	  rm -rf .kaldi && \
	  micromamba create -y -q -p "$$PWD/.kaldi" --override-channels -c conda-forge '$(KALDI_PACKAGE)' && \
	  touch .kaldi/is-whole || echo "Kaldi could not be installed; its tests need it on PATH."; \
	else echo "No micromamba, so Kaldi is not installed; its tests need it on PATH."; fi

# Unless the test $(1) passes, installs Debian's packages $(2) as root, or else says that $(3).
define debian
@$(1) || { [ "$$(id -u)" = 0 ] && command -v apt-get && apt-get update && \
  DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $(2); } > /dev/null || \
  echo "$(3)"
endef

encoders:
	$(call debian,{ command -v ffmpeg && sox -h | grep -w mp3; } > /dev/null 2>&1,ffmpeg sox \
	  libsox-fmt-mp3,The tests of real encoders need ffmpeg and a sox with MP3.)

arm-compiler:
	$(call debian,command -v aarch64-linux-gnu-gcc > /dev/null,gcc-aarch64-linux-gnu \
	  libc6-dev-arm64-cross,One test needs a compiler for Arm.)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml setup.py $(wildcard fetools/dsp/kernel/*) | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[$*]'
	$(BIN)/python -m compileall -q fetools htk_io
	@touch $@
