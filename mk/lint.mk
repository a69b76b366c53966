# Formatting and static checks. `make tidy FILES=src/gas/gas.c` checks one file.

.PHONY: lint lint-format lint-shell lint-python lint-types format tidy strict

CODE_FOLDERS := $(wildcard include src tests bench examples)
C_FILES = $(shell find $(CODE_FOLDERS) -name '*.c' -o -name '*.h' -o -name '*.cpp')
FILES ?= $(filter-out %.h,$(C_FILES))
SHELL_FILES = $(shell grep -rlE '^.!.*\b(ba)?sh$$|^. shellcheck shell' $(wildcard .ci scripts jobs bench tests))
TYPED_PYTHON = $(shell find $(wildcard src bench examples figures jobs scripts) -name '*.py')

# The long single jobs come first, so that with -j the many short ones fill the end.
lint: lint-types lint-python lint-shell lint-format tidy strict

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
