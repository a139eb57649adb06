# A thin front to CMake. `make` builds build/colla; the README describes the other targets.

FUZZ_SECONDS ?= 5
JOBS := $(shell getconf _NPROCESSORS_ONLN)
CHECKED := -DCMAKE_BUILD_TYPE=Debug
CTEST := ctest --output-on-failure --no-tests=error -j $(JOBS) --test-dir

.PHONY: all demo test lint check check-memory check-live check-ports fuzz bench train install package clean

all:
	@tools/setup build
	cmake -S . -B build -G Ninja
	cmake --build build

demo: all
	build/colla rehearse scores/lanterns/lanterns.asco scores/lanterns/take.ogg -o build/lanterns.wav
	@echo "Listen to build/lanterns.wav"

# The live tests mostly wait, so the linters, the sanitizers and the fuzzers use the time they leave.
test:
	$(MAKE) -j1 check build-threads
	$(MAKE) -j2 --output-sync live-tests at-leisure

at-leisure:
	nice -n 19 tools/lint
	nice -n 19 $(MAKE) build-fuzz
	nice -n 19 $(CTEST) build/fuzz -L memory
	nice -n 19 tools/fuzz $(FUZZ_SECONDS)

lint: all test-packages
	tools/lint

check: all test-packages
	$(CTEST) build -LE live

check-memory: build-memory
	$(CTEST) build/memory

check-live: all build-threads
	$(MAKE) live-tests

check-ports:
	@tools/setup build test ports
	JOBS=$(JOBS) tools/check-ports

# One build at a time: side by side, clients have failed to find their own JACK servers.
live-tests:
	$(CTEST) build -L threads
	$(CTEST) build/threads -L threads

fuzz: build-fuzz
	tools/fuzz $(FUZZ_SECONDS)

# TAKES may name a folder of annotated takes; docs/figures/listening.md gives its layout.
bench: all
	@tools/setup test bench
	tools/bench $(TAKES)

# Writes listener/sound/weights/. SHARE=0.01 makes a quick trial of the recipe.
SHARE ?= 1
train: all
	@tools/setup test train
	cmake --build build --target dump_features
	rm -rf build/frames
	OPENBLAS_NUM_THREADS=1 /usr/bin/python3 -B tools/train/train.py build/listener/dump_features \
	    build/frames listener/sound/weights $(SHARE)
	rm -rf build/frames

install: all
	cmake --install build

package: all
	cd build && cpack -G DEB

clean:
	rm -rf build

.PHONY: at-leisure live-tests test-packages build-memory build-threads build-fuzz
test-packages:
	@tools/setup build test

build-memory: test-packages
	cmake -S . -B build/memory -G Ninja $(CHECKED) -DCOLLA_SANITIZE=address,undefined
	cmake --build build/memory

build-threads: test-packages
	cmake -S . -B build/threads -G Ninja $(CHECKED) -DCOLLA_SANITIZE=thread
	cmake --build build/threads --target threaded

build-fuzz: test-packages
	cmake -S . -B build/fuzz -G Ninja $(CHECKED) -DCOLLA_SANITIZE=address,undefined \
	    -DCMAKE_C_COMPILER=clang -DCOLLA_FUZZ=ON -DCOLLA_VIDEO=OFF
	cmake --build build/fuzz
