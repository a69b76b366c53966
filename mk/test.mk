# Tests. `make unit ONLY=map` runs tests/unit/test_map*.c alone; PYTEST_FLAGS goes to pytest.

.PHONY: test unit run-unit checked programs cli-test run-cli-serial run-cli-cluster \
    test-mpich run-mpich test-install validate

SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
# The test build: assertions and sanitizers. Their reports need only the line numbers of -g1, which
# compiles a sixth faster; a debugger needs -g.
CHECKED = BUILD=$(BUILD)/checked BIN=$(BUILD)/checked CFLAGS='-O1 -g$(if $(CI),1) -DWPG_CHECKS $(SANITIZE)' \
    CXXFLAGS='-O0 $(SANITIZE)'
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(sort $(wildcard tests/unit/test_$(ONLY)*.c)))
UNIT_HELPERS := $(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c))
# Independent simulations that the tests compare with: they link nothing of the product.
REFERENCES := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/reference/*.c))
PYTEST = WPG_INCLUDES='$(INCLUDES) $(CPPFLAGS)' WPG_BIN='$(abspath $(BIN))' WPG_BUILD='$(abspath $(BUILD))' \
    $(shell scripts/find-python pytest h5py numpy scipy matplotlib) -m pytest $(PYTEST_FLAGS)

END_TO_END = all checked $(REFERENCES) $(BUILD)/bench/message_sizes.so

# With -j the two long jobs start at once, and the C tests fill the time that is left.
test: $(END_TO_END)
	$(MAKE) --no-print-directory run-cli-serial run-cli-cluster unit

unit:
	@$(MAKE) --no-print-directory run-unit $(CHECKED)

checked:
	@mkdir -p $(BUILD)/checked
	@$(MAKE) --no-print-directory programs $(CHECKED)

programs: $(PROGRAMS)

run-unit: $(UNIT_TESTS:=.run)

# A locale with a decimal comma. The test that needs it is skipped if it cannot be made.
$(BUILD)/locale:
	@mkdir -p $@ && (localedef -i de_DE -f UTF-8 $@/de_DE.UTF-8 2>/dev/null || true)

$(BUILD)/tests/unit/%.run: $(BUILD)/tests/unit/% $(BUILD)/locale FORCE
	@LOCPATH=$(BUILD)/locale OMP_WAIT_POLICY=passive $< >$@ 2>&1; status=$$?; cat $@; exit $$status

$(BUILD)/tests/libhelpers.a: $(call objects,$(UNIT_HELPERS))
	@mkdir -p $(@D) && rm -f $@
	$(call say,AR)$(AR) rcs $@ $^

$(UNIT_TESTS): %: %.c.o $(BUILD)/tests/libhelpers.a $(LIBRARY)
	$(call link,$(CMOCKA_LIBS) $(MUPARSER_LIBS) $(LIBRARY_LIBS))

$(REFERENCES): %: %.c.o
	$(call link,$(GSL_LIBS) -lm)

# The tests of ranks, files and stops, which can run beside the others.
CLUSTER_TESTS := tests/cli/test_same_bits.py tests/cli/test_refusals.py $(wildcard tests/cli/test_cluster_*.py)

cli-test: $(END_TO_END)
	$(MAKE) --no-print-directory run-cli-serial run-cli-cluster

run-cli-serial:
	$(PYTEST) tests/cli $(CLUSTER_TESTS:%=--ignore=%)

run-cli-cluster:
	$(PYTEST) $(CLUSTER_TESTS)

# What depends on the MPI library, once more under the other one. Needs `scripts/setup portability`.
MPICH_TESTS ?= $(CLUSTER_TESTS)

test-mpich:
	@mkdir -p $(BUILD)/mpich
	@$(MAKE) --no-print-directory run-mpich MPICC=mpicc.mpich BUILD=$(BUILD)/mpich BIN=$(BUILD)/mpich

run-mpich: $(PROGRAMS) $(BIN)/wpg_plot $(BUILD)/bench/message_sizes.so
	MPIRUN=mpirun.mpich $(PYTEST) $(MPICH_TESTS)

test-install:
	$(PYTEST) tests/install

validate: all $(REFERENCES) $(BUILD)/tests/unit/test_narrow_kernels
	$(BUILD)/tests/unit/test_narrow_kernels slow
	$(PYTEST) -s tests/validate
