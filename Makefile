# make          builds build/sdrfid, installing missing Debian packages first
# make demo     inventories a simulated field
# make test     runs the tests
# make trials   runs the long trials
# make sanitize runs the tests under AddressSanitizer and UBSan
# make install  puts it under DESTDIR and PREFIX (/usr/local); `make uninstall` takes it away
# make deb      builds a Debian package; package-test tries that and the installation
# make lint     clang-format, clang-tidy and shellcheck; `make format` applies the first
# make bench    prints every figure of docs/performance.md; PEER=command adds an outside decoder
# make fuzz     fuzzes each parser for FUZZ_SECONDS (60)
# make epc-check  compares `sdrfid epc` with npm's epc-tds on random values; SEED repeats a run
# make llrp-check has npm's llrpjs and tshark judge `sdrfid llrp`; it runs that part's tests and trials
# make pluto    cross-builds a bundle for the Pluto; pluto-test and pluto-load run it under qemu
#
# ONLY=name narrows test, trials, sanitize, bench and fuzz.

MAKEFLAGS += --no-print-directory
JOBS := $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

BUILD ?= build
PREFIX ?= /usr/local
FUZZ_SECONDS ?= 60
CFLAGS ?= -O3 -g
DIALECT := -std=c11 -D_DEFAULT_SOURCE -D_FILE_OFFSET_BITS=64 -Isrc
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Werror
# Complex products without C's recovery of infinities, which would be a library call each.
MATH := -fno-math-errno $(if $(findstring clang,$(CC)),,-fcx-limited-range)
DESKTOP_LIBS := -lSoapySDR -lsndfile -lmatio -lz
LIBS ?= -liio -lad9361 -lliquid -lfftw3f -lconfig -ljansson -lcsv -lmosquitto $(if $(LEAN),,$(DESKTOP_LIBS)) -lm -pthread
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all

CLI_SOURCES := $(wildcard src/cli/*.c)
CORE_SOURCES := $(filter-out $(CLI_SOURCES),$(wildcard src/*/*.c))
# With LEAN=1, as for the Pluto, DESKTOP_LIBS are left out: src/LAYER/lean/NAME.c, which only refuses,
# takes the place of src/LAYER/NAME.c and of every src/LAYER/NAME_*.c.
ifdef LEAN
LEAN_SOURCES := $(wildcard src/*/lean/*.c)
REPLACED := $(subst /lean/,/,$(LEAN_SOURCES))
CORE_SOURCES := $(filter-out $(REPLACED) $(REPLACED:.c=_%.c),$(CORE_SOURCES)) $(LEAN_SOURCES)
endif
SUPPORT_SOURCES := $(wildcard tests/support/*.c)
MODULE_SOURCES := $(wildcard tests/support/soapy/*.c)
TEST_SOURCES := $(wildcard tests/*/test_*.c)
TRIAL_SOURCES := $(wildcard tests/*/trial_*.c)
FUZZ_SOURCES := $(wildcard tests/fuzz/*.c) $(filter-out %/main.c,$(CLI_SOURCES))
BENCH_SOURCES := $(wildcard bench/*.c)
ALL_C := $(wildcard src/*/*.[ch] src/*/lean/*.c tests/*/*.[ch] tests/support/soapy/* bench/*.[ch])
SOAPY_MODULE := $(BUILD)/tests/soapy-module/simulated.so
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

.PHONY: all demo test trials sanitize install uninstall deb package-test lint format bench fuzz clean
.PHONY: epc-check llrp-check pluto pluto-test pluto-load program test-programs trial-programs
.PHONY: bench-program tidy
.SECONDARY:

all:
	@scripts/packages build
	@$(MAKE) $(JOBS) program

demo: all
	$(BUILD)/sdrfid inventory --radio sim:cfg/mixed-field.cfg --tid

test:
	@scripts/packages build test
	@$(MAKE) $(JOBS) program test-programs
	@scripts/run-tests $(BUILD) $(ONLY)

trials:
	@scripts/packages build test
	@$(MAKE) $(JOBS) program trial-programs
	@KIND=trial scripts/run-tests $(BUILD) $(ONLY)

sanitize:
	@scripts/packages build test
	@$(MAKE) $(JOBS) BUILD=$(BUILD)/sanitized CFLAGS="-O2 -g1 -fPIC $(SANITIZERS)" program test-programs
	@scripts/run-tests $(BUILD)/sanitized $(ONLY)

install: all
	@PREFIX="$(PREFIX)" DESTDIR="$(DESTDIR)" scripts/install install $(BUILD)/sdrfid

uninstall:
	@PREFIX="$(PREFIX)" DESTDIR="$(DESTDIR)" scripts/install uninstall

deb:
	@scripts/packages build deb
	@$(MAKE) $(JOBS) BUILD=$(BUILD)/deb CPPFLAGS=-D_FORTIFY_SOURCE=2 LDFLAGS=-Wl,-z,relro,-z,now \
		CFLAGS="-O3 -fstack-protector-strong" program
	@scripts/deb $(BUILD)/deb/sdrfid $(BUILD)

package-test:
	@scripts/packages build deb package-test
	@scripts/check-package

lint:
	@scripts/packages build test lint
	@clang-format --dry-run --Werror $(ALL_C)
	shellcheck .ci/run $(wildcard scripts/*) packaging/completion.bash
	@$(MAKE) $(JOBS) program
	scripts/check-layers $(BUILD)
	@$(MAKE) $(JOBS) tidy

format:
	@clang-format -i $(ALL_C)

bench:
	@scripts/packages build test bench
	@$(MAKE) $(JOBS) program bench-program
	SDRFID=$(BUILD)/sdrfid $(BUILD)/bench $(ONLY)

fuzz: all
	@scripts/packages test fuzz
	@$(MAKE) $(JOBS) BUILD=$(BUILD)/fuzz CC=clang CFLAGS="-O2 -g $(SANITIZERS) -fsanitize=fuzzer-no-link" \
		WARNINGS= $(BUILD)/fuzz/fuzzer
	@scripts/fuzz $(BUILD) $(FUZZ_SECONDS) $(ONLY)

epc-check: all
	@scripts/epc-check $(BUILD) $(SEED)

llrp-check:
	@scripts/packages build test llrp-check
	@$(MAKE) $(JOBS) program $(patsubst %.c,$(BUILD)/%,$(wildcard tests/llrp/*.c))
	@scripts/llrp-check $(BUILD)

SYSROOT := $(abspath $(BUILD)/armhf-sysroot)
ARM_LIBS := $(SYSROOT)/usr/lib/arm-linux-gnueabihf:$(SYSROOT)/lib/arm-linux-gnueabihf
# NEON does not follow IEEE on denormals, so GCC uses it only where the code asks for it.
FOR_PLUTO = BUILD=$(BUILD)/armhf LEAN=1 CC=arm-linux-gnueabihf-gcc AR=arm-linux-gnueabihf-ar \
	CFLAGS="-O2 -g -mcpu=cortex-a9 -mfpu=neon" CPPFLAGS="-idirafter $(SYSROOT)/usr/include" \
	LDFLAGS="-L$(SYSROOT)/usr/lib/arm-linux-gnueabihf -Wl,-rpath-link,$(ARM_LIBS)"

pluto:
	@scripts/packages pluto
	@scripts/armhf-sysroot $(SYSROOT)
	@$(MAKE) $(JOBS) $(FOR_PLUTO) program
	@scripts/pluto-bundle $(BUILD)/armhf/sdrfid $(ARM_LIBS) $(BUILD)/sdrfid-pluto

pluto-test: all pluto
	@$(MAKE) $(JOBS) $(FOR_PLUTO) $(patsubst %.c,$(BUILD)/armhf/%,$(wildcard tests/dsp/test_*.c))
	@RUNNER="qemu-arm -cpu cortex-a9 $(abspath $(BUILD))/sdrfid-pluto/lib/ld-linux-armhf.so.3 \
		--library-path $(ARM_LIBS)" scripts/run-tests $(BUILD)/armhf dsp/
	@scripts/pluto-qemu check $(BUILD)

pluto-load: all pluto
	@scripts/pluto-qemu load $(BUILD)

clean:
	rm -rf $(BUILD)

program: $(BUILD)/sdrfid
	@:
test-programs: $(patsubst %.c,$(BUILD)/%,$(TEST_SOURCES)) $(SOAPY_MODULE)
	@:
trial-programs: $(patsubst %.c,$(BUILD)/%,$(TRIAL_SOURCES)) $(SOAPY_MODULE)
	@:
bench-program: $(BUILD)/bench $(SOAPY_MODULE)
	@:
tidy: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(ALL_C)))
	@:

$(BUILD)/obj/src/%.o: src/%.c
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) $(DIALECT) $(WARNINGS) $(MATH) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

# The tests' own code does little of the work, and compiles several times as fast like this.
$(call objects,$(TEST_SOURCES)): UNOPTIMISED := -O0 -g1

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) $(DIALECT) -Itests -Wall -Werror $(MATH) $(CPPFLAGS) $(CFLAGS) $(UNOPTIMISED) -MMD -MP -c $< -o $@

$(call objects,$(MODULE_SOURCES)): MATH += -fPIC

$(BUILD)/obj/%.o: %.cpp
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CXX) -std=c++11 -Itests -Wall -Wextra -Werror -Wno-overloaded-virtual $(CFLAGS) -O0 -fPIC -MMD -MP -c $< -o $@

$(BUILD)/core.a: $(call objects,$(CORE_SOURCES))
$(BUILD)/support.a: $(call objects,$(SUPPORT_SOURCES))
$(BUILD)/%.a:
	@rm -f $@
	@$(AR) rcs $@ $^

$(BUILD)/sdrfid: $(call objects,$(CLI_SOURCES)) $(BUILD)/core.a
	@echo "LD $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

$(BUILD)/bench: $(call objects,$(BENCH_SOURCES)) $(BUILD)/support.a $(BUILD)/core.a
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka $(LIBS) -o $@

$(BUILD)/fuzzer: $(call objects,$(FUZZ_SOURCES)) $(BUILD)/support.a $(BUILD)/core.a
	@$(CC) $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) $^ -lcmocka $(LIBS) -o $@

# The simulator's symbols stay inside, which lets objects that were compiled for a program go in.
$(SOAPY_MODULE): $(BUILD)/obj/tests/support/soapy/module.o $(call objects,$(MODULE_SOURCES)) $(BUILD)/core.a
	@mkdir -p $(@D)
	@$(CXX) -shared $(CFLAGS) $(LDFLAGS) -Wl,--exclude-libs,ALL,--as-needed $^ $(LIBS) -o $@

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(BUILD)/support.a $(BUILD)/core.a
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka $(LIBS) -o $@

$(BUILD)/tidy/%.ok: %.c .clang-tidy $(filter %.h,$(ALL_C))
	@mkdir -p $(@D)
	@echo "TIDY $<"
	@clang-tidy --quiet $< -- $(DIALECT) -Itests >$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)
