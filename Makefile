# A thin front to CMake. `make` builds build/colla; the README describes the other targets.

FUZZ_SECONDS ?= 8
JOBS := $(shell nproc)
CHECKED := -DCMAKE_BUILD_TYPE=Debug
CTEST := ctest --output-on-failure --no-tests=error -j $(JOBS) --test-dir

.PHONY: all demo test lint check check-memory check-live fuzz bench install package clean

all:
	@tools/setup build
	cmake -S . -B build -G Ninja
	cmake --build build

demo: all
	build/colla rehearse scores/lanterns/lanterns.asco scores/lanterns/take.ogg -o build/lanterns.wav
	@echo "Listen to build/lanterns.wav"

test:
	$(MAKE) -j1 lint check check-memory check-live fuzz

lint: all test-packages
	tools/lint

check: all test-packages
	$(CTEST) build -LE live

check-memory: build-memory
	$(CTEST) build/memory -LE live

# These keep real time and mostly wait, so the three builds run them side by side.
check-live: all build-memory build-threads
	$(MAKE) -j3 --output-sync live-in-. live-in-memory live-in-threads

live-in-%:
	$(CTEST) build/$* -L threads

fuzz: test-packages
	cmake -S . -B build/fuzz -G Ninja $(CHECKED) -DCOLLA_SANITIZE=address,undefined \
	    -DCMAKE_C_COMPILER=clang -DCOLLA_FUZZ=ON -DCOLLA_VIDEO=OFF
	cmake --build build/fuzz --target fuzzers
	tools/fuzz $(FUZZ_SECONDS)

# TAKES may name a folder of annotated takes; docs/figures/listening.md gives its layout.
bench: all
	@tools/setup test bench
	tools/bench $(TAKES)

install: all
	cmake --install build

package: all
	cd build && cpack -G DEB

clean:
	rm -rf build

.PHONY: test-packages build-memory build-threads
test-packages:
	@tools/setup build test

build-memory: test-packages
	cmake -S . -B build/memory -G Ninja $(CHECKED) -DCOLLA_SANITIZE=address,undefined
	cmake --build build/memory

build-threads: test-packages
	cmake -S . -B build/threads -G Ninja $(CHECKED) -DCOLLA_SANITIZE=thread
	cmake --build build/threads --target threaded
