// All that the back end needs from CUDA beyond its runtime calls. The tests put another file of
// this name on the include path, and so run the same kernels and transfers on the host.
#pragma once

#include <cuda_runtime.h>
#include <dlfcn.h>

#include <cstdint>

#define DEVICE __device__ __forceinline__
#define UNROLLED _Pragma("unroll")
#define NOT_UNROLLED _Pragma("unroll 1")

namespace hotspice::cuda {

constexpr int kBlockThreads = 256;

/// Reads of the table in one launch: 2 GB, or some 50 ms at the bandwidth of the slowest GPUs.
constexpr int kMostTermsPerLaunch = 1 << 28;

/// Slots that one multiprocessor passes over in a launch of members: some 10 ms of work.
constexpr int kMostSlotsPerLaunch = 1 << 25;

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

/// A kernel that sets kEvaluatesBarriers has half the resident blocks, and so 128 registers.
template <class Kernel>
constexpr int kResidentBlocksOf =
    requires { requires Kernel::kEvaluatesBarriers; } ? kResidentBlocks / 2 : kResidentBlocks;

template <class Kernel>
__global__ void __launch_bounds__(kBlockThreads, kResidentBlocksOf<Kernel>)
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

// Kernels with long loops are written for one thread instead, with their own barriers.

/// Read anew each time. Otherwise the compiler holds every address that follows from it in a
/// register for the whole kernel.
DEVICE int block_index() {
  int index = 0;
  asm volatile("mov.u32 %0, %%ctaid.x;" : "=r"(index));
  return index;
}
DEVICE int thread_index() { return static_cast<int>(threadIdx.x); }
DEVICE void barrier() { __syncthreads(); }

// All 32 lanes of a warp must make each of the following calls together.

DEVICE void warp_barrier() { __syncwarp(); }
/// The `value` of lane `source`, which counts modulo 32.
template <class T>
DEVICE T shuffle(T value, int source) {
  return __shfl_sync(~0U, value, source);
}
/// The `value` of the lane `gap` before this one; or its own, if there is none.
template <class T>
DEVICE T shuffle_up(T value, int gap) {
  return __shfl_up_sync(~0U, value, gap);
}
/// The intrinsics move floats and constants through further registers, which a simulator counts.
DEVICE float shuffle_up(float value, int gap) {
  float found = 0;
  asm volatile("shfl.sync.up.b32 %0, %1, %2, 0, -1;" : "=f"(found) : "f"(value), "r"(gap));
  return found;
}
DEVICE float shuffle(float value, int source) {
  float found = 0;
  asm volatile("shfl.sync.idx.b32 %0, %1, %2, 31, -1;" : "=f"(found) : "f"(value), "r"(source));
  return found;
}
/// A bit for each lane in which `holds` is true.
DEVICE uint32_t ballot(bool holds) { return __ballot_sync(~0U, holds); }

DEVICE int count_bits(uint32_t bits) { return __popc(bits); }

/// Two resident blocks allow 128 registers per thread. Three would allow 80, which is too few for
/// the barrier laws that these kernels inline in double precision.
template <class Kernel>
__global__ void __launch_bounds__(kBlockThreads, 2)
    run_threads(const __grid_constant__ Kernel kernel) {
  extern __shared__ int4 block_memory[];
  kernel(reinterpret_cast<char*>(block_memory));
}

/// Queues such a kernel, with `threads` and `shared_bytes` of shared memory per block.
template <class Kernel>
cudaError_t queue_threads(const Kernel& kernel, int blocks, int threads, size_t shared_bytes) {
  run_threads<<<blocks, threads, shared_bytes>>>(kernel);
  return cudaGetLastError();
}

/// A function of the driver, which the runtime has loaded by now; null if there is none.
template <class Function>
Function* driver_function(const char* name) {
  static void* const driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  return driver != nullptr ? reinterpret_cast<Function*>(dlsym(driver, name)) : nullptr;
}

/// The calling thread's CUDA context, or null. Unlike the runtime's calls, these two create none.
inline void* current_context() {
  static const auto get = driver_function<int(void**)>("cuCtxGetCurrent");
  void* context = nullptr;
  return get != nullptr && get(&context) == 0 ? context : nullptr;
}

inline void set_current_context(void* context) {
  static const auto set = driver_function<int(void*)>("cuCtxSetCurrent");
  if (set != nullptr) set(context);
}

}  // namespace hotspice::cuda
