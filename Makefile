# Each target sets up what it needs in .venv. PYTHON chooses the interpreter: 3.11 or later.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
# uv, if it is there, takes a tenth of pip's time.
UV := $(shell command -v uv)
INSTALL := $(if $(UV),uv pip install --python "$(BIN)/python","$(BIN)/python" -m pip install --no-compile) --quiet
CORE := pyproject.toml setup.py $(wildcard celcli/*.pyx celcli/core/*)
# Bytecode is written on first use, which is quicker than compiling every library whole.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test trials lint site bench examples sanitize clean

demo: .venv/built
	mkdir -p demo
	cd demo && PATH="$(BIN):$$PATH" && set -x \
	&& celcli init rotation -o rotation.yaml --overwrite -q \
	&& celcli simulate rotation.yaml -o lc.fits --set spots.period=3.8 --overwrite -q \
	&& celcli fit rotation.yaml lc.fits --overwrite -q \
	&& celcli sample lc.rotation.h5 -q \
	&& celcli report lc.rotation.h5 -o report.html --overwrite -q > /dev/null
	@echo "Open demo/report.html in a browser."

test: .venv/with-test
	"$(BIN)/python" -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

trials:
	$(MAKE) test ARGS="-m trial $(ARGS)"

lint: .venv/with-lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

site: .venv/with-docs
	"$(BIN)/mkdocs" build

bench: .venv/with-bench
	"$(BIN)/python" -m benchmarks $(ARGS)

examples: .venv/built
	"$(BIN)/python" -m benchmarks examples

sanitize: .venv/with-test
	PATH="$(BIN):$$PATH" .ci/sanitize

clean:
	rm -rf .venv build demo dist site *.egg-info celcli/*.so

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/built: $(CORE) | .venv/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

# The extra's packages alone, so that the core is not compiled again.
.venv/with-%: .venv/built
	"$(BIN)/python" -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(INSTALL) --requirement $@.txt
	touch $@
