# Benchmarks. `make bench ONLY='rods pairs'` runs some sections; see docs/performance.md.

.PHONY: bench bench-programs

$(BUILD)/bench/baseline: $(call objects,bench/baseline.c) $(LIBRARY)
	$(call link,$(LIBRARY_LIBS))

bench-programs: $(PROGRAMS) $(BUILD)/bench/baseline

# Where the main build has AVX-512, an AVX2 build is measured beside it.
bench: bench-programs
	@if grep -q avx512f $(CONFIGURATION); then mkdir -p $(BUILD)/avx2 && \
	    $(MAKE) -s bench-programs ARCH=x86-64-v3 BUILD=$(BUILD)/avx2 BIN=$(BUILD)/avx2; fi
	$(PYTHON) bench/run.py --bin $(BIN) --build $(BUILD) $(ONLY)
