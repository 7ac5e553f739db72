// All that the back end needs from CUDA beyond its runtime calls. The tests put another file of
// this name on the include path, and so run the same kernels and transfers on the host.
#pragma once

#include <cuda_runtime.h>

#define DEVICE __device__ __forceinline__

namespace hotspice::cuda {

constexpr int kBlockThreads = 256;

/// Reads of the table in one launch: 2 GB, or some 50 ms at the bandwidth of the slowest GPUs.
constexpr int kMostTermsPerLaunch = 1 << 28;

/// Allows 64 registers per thread. Left to itself, ptxas aims for 32 and spills.
constexpr int kResidentBlocks = 4;

/// A kernel is written for a whole block, as phases with barriers between them. Code outside a
/// phase may only read, and must do the same on every thread.
struct ThreadBlock {
  DEVICE int index() const { return static_cast<int>(blockIdx.x); }

  /// Runs phase(thread) on the first `threads` threads.
  template <class Phase>
  DEVICE void each(int threads, const Phase& phase) const {
    __syncthreads();
    if (static_cast<int>(threadIdx.x) < threads) phase(static_cast<int>(threadIdx.x));
    __syncthreads();
  }
};

/// A kernel that would otherwise spill gives up one resident block for its registers.
template <class Kernel>
constexpr int kRoomier = requires { Kernel::kNeedsRegisters; } ? 1 : 0;

template <class Kernel>
__global__ void __launch_bounds__(kBlockThreads, kResidentBlocks - kRoomier<Kernel>)
    run_kernel(const __grid_constant__ Kernel kernel) {
  __shared__ typename Kernel::Shared shared;
  kernel(ThreadBlock{}, shared);
}

/// Queues a kernel and does not wait for it.
template <class Kernel>
cudaError_t queue_kernel(const Kernel& kernel, int blocks) {
  run_kernel<<<blocks, kBlockThreads>>>(kernel);
  return cudaGetLastError();
}

}  // namespace hotspice::cuda
