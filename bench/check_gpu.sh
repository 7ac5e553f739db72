#!/usr/bin/env bash
# On a machine with an NVIDIA GPU: builds the CUDA back end, checks it, and times it beside the CPU.
set -euo pipefail
cd "$(dirname "$0")/.."

cmake -S . -B build/gpu -DHOTSPICE_CUDA=ON
cmake --build build/gpu --parallel "$(getconf _NPROCESSORS_ONLN)" --target device_tests hotspice_bench
build/gpu/tests/cpp/device_tests
for device in cuda cpu; do
  bench=(build/gpu/bench/hotspice_bench --device "$device" --path auto)
  "${bench[@]}" --size 100,300,1000
  "${bench[@]}" --size 800,4000 --scheme metropolis --coupling 0 --exchange 0.4407
done
