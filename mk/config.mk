# Compilers, flags and library locations. Override any of them on the command line.

ARCH ?= native
CFLAGS ?= -O3 -g
CXXFLAGS ?= -O1
MPICC ?= mpicc
PKG_CONFIG ?= pkg-config
PREFIX ?= /usr/local
BUILD ?= build
BIN ?= .

VERSION := $(shell cat VERSION)
MACHINE := $(shell $(CC) -dumpmachine 2>/dev/null)

ifeq ($(ARCH),)
ARCH_FLAGS ?=
else ifeq ($(ARCH)$(findstring x86_64,$(MACHINE)),native)
ARCH_FLAGS ?= -mcpu=native
else
ARCH_FLAGS ?= -march=$(ARCH)
endif

# $(call library,NAME,pkg-config names,libraries) sets NAME_CFLAGS and NAME_LIBS unless they are
# given: from NAME_DIR if that is set, else from pkg-config, else from the compiler's own paths.
define library
ifneq ($$($1_DIR),)
$1_CFLAGS ?= -I$$($1_DIR)/include
$1_LIBS ?= $$(foreach d,$$(wildcard $$($1_DIR)/lib $$($1_DIR)/lib64),-L$$d -Wl,-rpath,$$d) $3
else
$1_PACKAGE := $$(firstword $$(foreach p,$2,$$(shell $(PKG_CONFIG) --exists $$p 2>/dev/null && echo $$p)))
$1_CFLAGS ?= $$(if $$($1_PACKAGE),$$(shell $(PKG_CONFIG) --cflags-only-I $$($1_PACKAGE)))
$1_LIBS ?= $$(if $$($1_PACKAGE),$$(shell $(PKG_CONFIG) --libs-only-L $$($1_PACKAGE))) $3
endif
$1_CFLAGS := $$($1_CFLAGS)
$1_LIBS := $$($1_LIBS)
endef

# Open MPI, MPICH and Intel MPI all answer -show.
MPI_SHOW := $(shell $(MPICC) -show 2>/dev/null)
comma := ,
MPI_CFLAGS ?= $(filter -I%,$(subst ",,$(MPI_SHOW)))
MPI_LIBS ?= $(filter -L% -l% -Wl$(comma)%,$(subst ",,$(MPI_SHOW)))
MPI_FLAVOUR := $(if $(findstring mpich,$(MPI_SHOW)),mpich,openmpi)

$(eval $(call library,HDF5,hdf5-$(MPI_FLAVOUR) hdf5,-lhdf5_hl -lhdf5))
$(eval $(call library,GSL,gsl,-lgsl -lgslcblas))
$(eval $(call library,MUPARSER,muparser,-lmuparser))
$(eval $(call library,TOMLPP,tomlplusplus,))
$(eval $(call library,RANDOM123,,))
$(eval $(call library,CMOCKA,cmocka,-lcmocka))

WARNINGS := -Wall -Wextra -Wshadow $(if $(WERROR),-Werror)
INCLUDES := -Iinclude -Isrc -I$(BUILD)/generated -D_XOPEN_SOURCE=700 $(patsubst -I%,-isystem %, \
    $(sort $(filter-out -I/usr/include,$(GSL_CFLAGS) $(MUPARSER_CFLAGS) $(TOMLPP_CFLAGS) \
    $(RANDOM123_CFLAGS) $(CMOCKA_CFLAGS) $(HDF5_CFLAGS) $(MPI_CFLAGS))))

# These follow CFLAGS because results must not depend on how a loop was vectorised or contracted.
EXACT_FLAGS := -fno-fast-math -ffp-contract=off -fno-math-errno -fno-trapping-math
# One set of objects serves the archive and the shared library, which exports include/wpg alone.
SHARING_FLAGS := -fPIC -fvisibility=hidden -fno-semantic-interposition
BASE_CFLAGS = -std=c11 -fopenmp $(SHARING_FLAGS) $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) $(EXACT_FLAGS)
ALL_CFLAGS = $(BASE_CFLAGS) $(ARCH_FLAGS)
ALL_CXXFLAGS = -std=c++17 $(SHARING_FLAGS) $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CXXFLAGS)

LIBRARY_LIBS = $(GSL_LIBS) -lstdc++ -lm
PROGRAM_LIBS = $(HDF5_LIBS) $(MPI_LIBS) $(LIBRARY_LIBS)

# The first Python that has the modules; the one on PATH may not see the system's.
PYTHON ?= $(shell scripts/find-python h5py numpy)
