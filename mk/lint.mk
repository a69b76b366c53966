# Formatting and static checks. `make tidy FILES=src/gas/gas.c` checks one file.

.PHONY: lint lint-sources lint-format lint-shell lint-python lint-types format tidy strict check

CODE_FOLDERS := $(wildcard include src tests bench examples)
C_FILES = $(shell find $(CODE_FOLDERS) -name '*.c' -o -name '*.h' -o -name '*.cpp')
FILES ?= $(filter-out %.h,$(C_FILES))
SHELL_FILES = $(shell grep -rlE '^.!.*\b(ba)?sh$$|^. shellcheck shell' $(wildcard .ci scripts jobs bench tests))
TYPED_PYTHON = $(shell find $(wildcard src bench examples figures jobs scripts) -name '*.py')

lint: lint-sources strict

# The long single jobs come first, so that with -j the many short ones fill the end.
lint-sources: lint-types lint-python lint-shell lint-format tidy

lint-format:
	clang-format --dry-run --Werror $(C_FILES)

lint-shell:
	shellcheck -x $(SHELL_FILES)

lint-python:
	flake8 .

lint-types:
	mypy --cache-dir=$(BUILD)/mypy $(TYPED_PYTHON)

format:
	clang-format -i $(C_FILES)

tidy: $(FILES:=.tidy)

%.c.tidy: $(CONFIGURATION)
	@echo 'TIDY $*.c' && clang-tidy --quiet $*.c -- -std=c11 -fopenmp -DWPG_CHECKS $(INCLUDES) 2>/dev/null

%.cpp.tidy: $(CONFIGURATION)
	@echo 'TIDY $*.cpp' && clang-tidy --quiet $*.cpp -- -std=c++17 $(INCLUDES) 2>/dev/null

# A build that fails on warnings: the usual one if that does already.
ifdef WERROR
strict: all
else
strict:
	@mkdir -p $(BUILD)/strict
	@$(MAKE) --no-print-directory all WERROR=1 BUILD=$(BUILD)/strict BIN=$(BUILD)/strict
endif

# Both test and lint. Tests of ranks and stops often wait, and the linters take only that time
# until the tests are over. They leave the configuration alone, as a test may be reading it.
check: strict test-programs
	@nice -n 19 $(MAKE) --no-print-directory -k -j$$(nproc) -o $(CONFIGURATION) lint-sources \
	    >$(BUILD)/lint.log 2>&1 & linters=$$!; trap 'kill $$linters' INT TERM; \
	    $(MAKE) --no-print-directory $(TEST_JOBS); tests=$$?; \
	    wait $$linters; linters=$$?; cat $(BUILD)/lint.log; [ $$tests = 0 ] && [ $$linters = 0 ]
