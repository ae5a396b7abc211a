# `make run` and `make test` need only Python 3.11 or newer: they set up $(VENV) themselves.
PYTHON ?= python3
VENV ?= .venv
JOB ?= jobs/quick.yaml
OUTPUT ?= results/$(basename $(notdir $(JOB)))
MPI_TESTS ?= mpi
RANKS ?= $(shell getconf _NPROCESSORS_ONLN)

USERS_PATH := $(PATH)
export PATH := $(abspath $(VENV))/bin:$(PATH)
PY := "$(abspath $(VENV))/bin/python"
PLANKTON := $(PY) -m plankton_hpc
# Open MPI reads these, and MPICH ignores them. The run itself never oversubscribes the cores.
MPIRUN := OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
	OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe \
	OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none \
	mpirun -n $(RANKS)

PAPER_RUNS := $(addprefix jobs/paper/fig,05.yaml 06.yaml 07.yaml 09.yaml)
PAPER_THEORY := $(filter-out $(PAPER_RUNS),$(wildcard jobs/paper/*.yaml))

.PHONY: run paper experiments verify verify-full bench test test-slow test-mpi test-slurm
.PHONY: test-light test-lowest lint docs install

run: install
	$(MPIRUN) $(PY) -m plankton_hpc.ensemble "$(JOB)" --output "$(OUTPUT)"
	$(PLANKTON) plot "$(OUTPUT)"
	@echo "The figures are in $(OUTPUT)/figures"

paper: install
	@set -e; for job in $(PAPER_THEORY); do \
		$(PLANKTON) stability $$job; $(PLANKTON) plot results/$$(basename $$job .yaml); done
	@set -e; for job in $(PAPER_RUNS) jobs/rdf.yaml jobs/delta_sweep.yaml; do \
		$(MAKE) --no-print-directory run JOB=$$job; done

GRADIENT := jobs/experiments/fixed_gradient.yaml
SOURCES := {model.constants.source: [1.15 uM, 4.6 uM, 100 uM, 460 uM]}

# The gain is fitted at the job's own source, 100 uM, and that fit then predicts all four.
experiments: install
	$(MPIRUN) $(PLANKTON) run jobs/experiments/travelling_band.yaml
	$(MPIRUN) $(PLANKTON) run $(GRADIENT)
	$(MPIRUN) $(PLANKTON) fit $(GRADIENT) --output results/gradient_fit --set ensemble.sweep=null \
		--set fit.measured=jobs/experiments/gradient_at_100uM.csv --set fit.trials=32 \
		--set 'fit.keys={model.constants.gain: {from: 1, to: 5}}' --set model.species.ecoli.cells=1000
	$(MPIRUN) $(PLANKTON) run results/gradient_fit/fit/best.yaml --output results/gradient_predicted \
		--set 'ensemble.sweep=$(SOURCES)' --set model.species.ecoli.cells=4000
	$(PY) jobs/experiments/draw.py

verify: install
	$(PLANKTON) verify

verify-full: install
	$(PLANKTON) verify --full

bench: $(VENV)/.has-bench
	$(PY) -m benchmarks $(PARTS)

test: $(VENV)/.has-test
	$(PY) -m pytest -n 2 --dist worksteal

# The same, less those that need a browser or VTK.
test-light: $(VENV)/.has-test-light
	$(PY) -m pytest -n 2 --dist worksteal

test-slow: $(VENV)/.has-test
	$(PY) -m pytest -n 2 --dist worksteal -m slow

test-mpi: $(VENV)/.has-test-light
	$(PY) -m pytest -n 2 --dist worksteal -m "$(MPI_TESTS)"

test-slurm: $(VENV)/.has-test-light
	unshare --net bash tests/slurm/with_cluster.sh $(PY) -m pytest -m slurm tests/slurm

# The tests of `make test`, in an environment of their own with the oldest libraries allowed.
test-lowest:
	mkdir -p .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/floors.txt
	PATH="$(USERS_PATH)" $(MAKE) test-light VENV=.venv-lowest \
		PIP_OPTIONS="--constraint .venv-lowest/floors.txt"

lint: $(VENV)/.has-lint
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	"$(VENV)/bin/lint-imports" --no-cache

docs: install
	$(PY) -m plankton_hpc.job.reference docs

install: $(VENV)/.installed

# Another MPI's mpirun cannot start the mpich wheel, so the wheel goes in only where there is none.
$(VENV)/.installed: setup.cfg
	test -x $(PY) || $(PYTHON) -m venv "$(VENV)"
	$(PY) -m pip install --quiet $(PIP_OPTIONS) --editable .
	command -v mpirun >/dev/null || $(PY) -m pip install --quiet mpich
	touch $@

$(VENV)/.has-%: $(VENV)/.installed
	$(PY) -m pip install --quiet $(PIP_OPTIONS) --editable ".[$*]"
	touch $@
