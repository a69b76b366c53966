# Targets: all (default), test, validate, lint, format, bench, figures, install, dist, clean.
# Settings are in mk/config.mk and docs/building.md.

include mk/config.mk

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all clean FORCE

# libwpg needs neither MPI nor HDF5; what the programs add to it does.
LIBRARY_FOLDERS := support numerics formula model force thermo gas sample measure hydro input
LIBRARY_SOURCES := $(sort $(wildcard $(foreach d,$(LIBRARY_FOLDERS), \
    src/$d/*.c src/$d/*.cpp src/$d/*/*.c)))
MAIN_SOURCES := $(wildcard src/cli/wpg_*.c)
DRIVER_SOURCES := $(sort $(filter-out $(MAIN_SOURCES) src/cli/processor.c, \
    $(wildcard src/file/*.c src/ensemble/*.c src/run/*.c src/cli/*.c)))
objects = $(patsubst %,$(BUILD)/%.o,$1)

LIBRARY := $(BUILD)/libwpg.a
# There is no plain libwpg.so, which -lwpg would prefer: existing link lines keep the archive.
# Raise the number in a release that changes the size of a public struct.
SHARED_LIBRARY := $(BUILD)/libwpg.so.1
DRIVER := $(BUILD)/libdriver.a
PROGRAMS := $(patsubst src/cli/%.c,$(BIN)/%,$(MAIN_SOURCES))
CONFIGURATION := $(BUILD)/generated/configuration.h

all: $(PROGRAMS) $(LIBRARY) $(SHARED_LIBRARY)

# Rewritten only when a setting changes, which then rebuilds everything.
$(CONFIGURATION): FORCE
	@mkdir -p $(@D)
	@scripts/configure $@ '$(VERSION)' '$(CC)' '$(CXX)' '$(CFLAGS)' '$(ARCH_FLAGS)' \
	    '$(INCLUDES) $(CPPFLAGS)' '$(LDFLAGS) $(PROGRAM_LIBS)' '$(WARNINGS)'

$(BUILD)/%.c.o: %.c $(CONFIGURATION) mk/config.mk
	@mkdir -p $(@D)
	$(call say,CC)$(CC) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/%.cpp.o: %.cpp $(CONFIGURATION) mk/config.mk
	@mkdir -p $(@D)
	$(call say,CXX)$(CXX) $(ALL_CXXFLAGS) -MMD -MP -c $< -o $@

# This one must run on any processor, to say that the rest cannot.
$(call objects,src/cli/processor.c): ALL_CFLAGS = $(filter-out -m%,$(BASE_CFLAGS))

$(LIBRARY): $(call objects,$(LIBRARY_SOURCES))
$(DRIVER): $(call objects,$(DRIVER_SOURCES))
$(LIBRARY) $(DRIVER):
	@rm -f $@
	$(call say,AR)$(AR) rcs $@ $^

# When linking, these would flush subnormal numbers to zero in the whole process.
FAST_MATH := -ffast-math -Ofast -funsafe-math-optimizations
link = $(call say,LINK)$(CC) -fopenmp $(filter-out $(FAST_MATH),$(CFLAGS) $(LDFLAGS)) $(filter %.o %.a,$^) $1 -o $@
say = $(if $(V),,@echo '$1 $@' && )

$(PROGRAMS): $(BIN)/%: $(call objects,src/cli/%.c src/cli/processor.c) $(DRIVER) $(LIBRARY)
	$(call link,$(PROGRAM_LIBS))

# The programs do not need it, so a site whose GSL cannot be shared still gets them.
$(SHARED_LIBRARY): $(call objects,$(LIBRARY_SOURCES)) mk/exports.map
	$(call link,$(SHARED_FLAGS) $(LIBRARY_LIBS)) || \
	    echo 'warning: $@ was not made; if the error above mentions -fPIC, GSL lacks it' >&2
SHARED_FLAGS = -shared -Wl,-soname,$(@F) -Wl,--version-script=mk/exports.map

clean:
	rm -rf $(BUILD) $(PROGRAMS) $(BIN)/wpg_plot

include $(filter-out mk/config.mk,$(wildcard mk/*.mk))
-include $(shell find $(BUILD)/src $(BUILD)/tests $(BUILD)/bench -name '*.d' 2>/dev/null)
