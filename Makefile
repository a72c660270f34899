# Each target sets up what it needs in .venv. Only Python 3.11 or later, make and a C compiler are required.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WITH_VENV := PATH="$(abspath $(BIN)):$$PATH"
WITH_TOOLS := PATH="$$PATH:$(abspath build/tools/bin)"
PYTEST := $(BIN)/python -m pytest -q
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# As pip does for a wheel. Where Python may not write bytecode, each start would compile the source again.
COMPILE := $(BIN)/python -m compileall -q server client proto
CLANG_FORMAT ?= clang-format-19
C_FILES := $(wildcard server/native/*.h server/native/*/* tests/system/*.c tests/support/chips/*.c examples/sensors/firmware.c examples/sensors/simulator.c)
SOURCES := pyproject.toml setup.py constraints.txt $(C_FILES)

# An old generator, because its output sets the oldest gRPC and protobuf that fecd can run on.
GENERATOR := grpcio-tools==1.71.0 mypy-protobuf==3.6.0
GENERATOR_BIN := $(VENV)-generator/bin
PROTOC := PATH="$(abspath $(GENERATOR_BIN)):$$PATH" $(GENERATOR_BIN)/python -m grpc_tools.protoc -Iproto
PROTO_OUT ?= proto

.PHONY: demo serve test test-slow test-system test-pythons check-c release-check install lint docs dist proto bench baseline clean

demo: install
	$(BIN)/fecd demo $(ARGS)

serve: install
	$(BIN)/fecd serve --http 127.0.0.1:8080 $(ARGS)

test: $(VENV)/.test
	$(PYTEST) -n 3 --dist worksteal $(ARGS)

test-slow: $(VENV)/.test
	$(PYTEST) -n 2 --dist worksteal -m slow $(ARGS)

# This and the next two need the programs that .ci/install-tools installs.
test-system: $(VENV)/.dev
	$(WITH_TOOLS) $(PYTEST) tests/system $(ARGS)

# The C under the sanitizers, and on an emulated ARM processor.
check-c: $(VENV)/.dev
	$(PYTEST) -n 2 --dist worksteal -m slow tests/system/test_native_builds.py

# `make test` on the oldest and the newest Python, which micromamba installs.
test-pythons:
	for name in newest oldest; do \
		home=$$(tools/other_python.sh $$name) && $(MAKE) test PYTHON=$$home/bin/python VENV=build/venvs/$$name || exit; \
	done

# The second tier: all that .ci/run leaves out.
release-check:
	.ci/install-release-tools
	$(MAKE) test-slow check-c test-pythons
	$(WITH_TOOLS) $(PYTEST) -m slow tests/system --ignore=tests/system/test_native_builds.py
	$(BIN)/python -m benchmarks --quick >/dev/null
	$(BIN)/python -m benchmarks --quick chaos

install: $(VENV)/.installed

# Needs Debian's clang-format-19.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(CLANG_FORMAT) --dry-run --Werror $(C_FILES)
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/buf breaking proto --against tests/golden/proto.binpb

docs: $(VENV)/.dev
	$(WITH_VENV) python -m tools.site
	$(WITH_VENV) mkdocs build

# Needs micromamba, for the headers of a Windows Python.
dist: $(VENV)/.dev
	$(WITH_VENV) tools/dist.sh $(ARGS)

proto: $(GENERATOR_BIN)/protoc-gen-mypy
	$(PROTOC) --python_out=$(PROTO_OUT) --mypy_out=quiet:$(PROTO_OUT) proto/fecd/v1/*.proto
	$(PROTOC) --grpc_python_out=$(PROTO_OUT) proto/fecd/v1/service.proto proto/fecd/v1/proxy.proto

# Needs the peers that .ci/install-release-tools installs.
bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ARGS)

# Adds new names to the record of what must keep working. It refuses to drop any.
baseline: $(VENV)/.dev
	$(BIN)/buf breaking proto --against tests/golden/proto.binpb
	$(BIN)/buf build proto --exclude-source-info -o tests/golden/proto.binpb
	$(BIN)/python -m tests.support.surface

clean:
	rm -rf $(VENV) $(VENV)-generator build dist server/*.egg-info server/fecd/coding/kernels/*.so server/fecd/net/udp/*.so

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fecd needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(SOURCES) | $(BIN)/python
	$(INSTALL) --editable .
	$(COMPILE)
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: $(SOURCES) | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	$(COMPILE)
	@touch $(VENV)/.installed $(VENV)/.test $@

$(GENERATOR_BIN)/protoc-gen-mypy:
	$(PYTHON) -m venv $(VENV)-generator
	$(GENERATOR_BIN)/python -m pip install --quiet $(GENERATOR)
