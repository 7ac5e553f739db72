#!/usr/bin/env bash
# On a machine with an NVIDIA GPU: builds the CUDA back end, checks it, and times it beside the CPU.
set -euo pipefail
cd "$(dirname "$0")/.."
cores=$(getconf _NPROCESSORS_ONLN)

cmake -S . -B build/gpu -DHOTSPICE_CUDA=ON
cmake --build build/gpu --parallel "$cores" --target device_tests hotspice_bench
nvidia-smi --query-gpu=name,driver_version --format=csv || true
build/gpu/tests/cpp/device_tests

echo "Ensembles. The gain is over all $cores cores, and the path shows what 'auto' chose."
ensembles=(build/gpu/bench/hotspice_bench --device cpu,cuda,auto --threads "$cores" --boundary open
           --members 1,200,4000 --seconds 0.5)
"${ensembles[@]}" --size 11
"${ensembles[@]}" --lattice pinwheel --coupling 0.2 --size 16,25,45

echo "Single large arrays."
for device in cpu cuda; do
  bench=(build/gpu/bench/hotspice_bench --device "$device" --path auto)
  "${bench[@]}" --size 100,300,1000
  "${bench[@]}" --size 800,4000 --scheme metropolis --coupling 0 --exchange 0.4407
done
