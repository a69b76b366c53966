# wpg_plot, and the paper's figures. See docs/plotting.md and docs/validation.md.

.PHONY: figures

PLOT_SOURCES := $(wildcard src/plot/__main__.py src/plot/wpg_plot/*.py)
PLOT_HEAD := $(BUILD)/plot/launcher.sh
PLOT_PYTHON ?= $(shell scripts/find-python h5py matplotlib)

all: $(BIN)/wpg_plot

# Rewritten only when the Python or the version changes. With no Python, @PYTHON@ is left empty.
$(PLOT_HEAD): src/plot/launcher.sh FORCE
	@mkdir -p $(@D)
	@python=$$('$(PLOT_PYTHON)' -c 'import dataclasses, sys; print(sys.executable)' 2>/dev/null); \
	    sed -e "s|@PYTHON@|$$python|" -e 's|@VERSION@|$(VERSION)|' $< >$@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(BIN)/wpg_plot: $(PLOT_HEAD) $(PLOT_SOURCES) src/plot/pack.py
	@mkdir -p $(@D)
	$(call say,PACK)cp $< $@ && chmod +x $@
	@python=$$(sed -n "s/^built_with='\(.*\)'$$/\1/p" $<); \
	    [ -z "$$python" ] || "$$python" src/plot/pack.py $@ src/plot $(PLOT_SOURCES)

# FIGURES picks some by number, SCALE multiplies the realisations, and LAUNCHER starts the ranks.
figures: all $(BUILD)/tests/reference/toda_chain
	@PYTHONPATH=src/plot '$(PLOT_PYTHON)' -B figures/make_figures.py --programs '$(BIN)' \
	    --references '$(BUILD)/tests/reference' --output '$(BUILD)/figures' \
	    --scale '$(or $(SCALE),1)' --launcher '$(LAUNCHER)' $(FIGURE_FLAGS) $(FIGURES)
