// Stands in for cuda/platform/cuda_platform.hpp, so that the real kernels and transfers run on the
// host. For tests only.
//
// Blocks, and the threads of each phase, run in a new random order every time: a kernel that relies
// on an order gives changing results. Shared and fresh device memory hold NaN bytes. Each buffer is
// its own allocation, and under ASan it is poisoned outside kernels and copies.
//
// In kernels with their own barriers, each thread is a coroutine. They run in a random order from
// one barrier, shuffle or ballot to the next; a warp whose lanes meet at different ones aborts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>

#define DEVICE inline
#define UNROLLED
#define NOT_UNROLLED

// NOLINTBEGIN: these names and types are CUDA's.
#define CUDART_VERSION 13000
enum cudaError_t {
  cudaSuccess,
  cudaErrorMemoryAllocation,
  cudaErrorInsufficientDriver,
  cudaErrorInvalidValue,
  cudaErrorInitializationError,
  cudaErrorNoKernelImageForDevice,
  cudaErrorLaunchFailure,
  cudaErrorDevicesUnavailable
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
enum cudaDeviceAttr {
  cudaDevAttrComputeCapabilityMajor,
  cudaDevAttrComputeCapabilityMinor,
  cudaDevAttrMultiProcessorCount
};

cudaError_t cudaMalloc(void** memory, size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaMemcpy(void* to, const void* from, size_t bytes, cudaMemcpyKind kind);
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetLastError();
const char* cudaGetErrorString(cudaError_t status);
// NOLINTEND

namespace hotspice::cuda {

constexpr int kBlockThreads = 256;
constexpr int kMostTermsPerLaunch = 3 << 20;  // Small, so that the tests need several launches.
constexpr int kMostSlotsPerLaunch = 1 << 20;

/// The machine being emulated, and what has been asked of it.
struct Emulator {
  int driver_version = CUDART_VERSION;
  int capability = 86;
  size_t memory = size_t{1} << 32;
  bool launches_fail = false;
  int gpus = 2, multiprocessors = 4;
  bool forked = false;
  bool taken[2] = {};  ///< per GPU, by another process in exclusive mode

  // As in CUDA 12 and later, selecting or using a GPU creates its context and makes that current.
  bool has_context[2] = {};
  int current = -1;  ///< the GPU of the thread's context, if it has one
  int selected = 0;  ///< the GPU that the runtime uses while there is none
  cudaError_t last_error = cudaSuccess;

  size_t allocated = 0, bytes_uploaded = 0, bytes_downloaded = 0;
  int copies = 0, launches = 0;
  int calls[2] = {};  ///< allocations, releases, copies and launches, per GPU
};

Emulator& emulator();

/// A random order of 0 to count - 1: from a random start, in random steps coprime with the count.
class Shuffle {
 public:
  explicit Shuffle(int count);

  int next() {
    value_ += stride_;
    value_ -= value_ >= count_ ? count_ : 0;
    return value_;
  }

 private:
  int count_, value_ = 0, stride_ = 1;
};

/// Makes device memory accessible while it lives.
struct DeviceAccess {
  DeviceAccess();
  DeviceAccess(const DeviceAccess&) = delete;
  DeviceAccess& operator=(const DeviceAccess&) = delete;
  ~DeviceAccess();
};

struct ThreadBlock {
  int number;

  int index() const { return number; }

  template <class Phase>
  void each(int threads, const Phase& phase) const {
    if (threads < 0 || threads > kBlockThreads) __builtin_trap();
    Shuffle order(threads);
    for (int i = 0; i < threads; ++i) phase(order.next());
  }
};

/// Returns why a launch fails, if it does, and leaves that as the last error.
cudaError_t begin_launch(int blocks);

template <class Kernel>
cudaError_t queue_kernel(const Kernel& kernel, int blocks) {
  static_assert(sizeof(typename Kernel::Shared) <= size_t{48} * 1024 && sizeof(Kernel) <= 4096,
                "a GPU's limits");
  if (begin_launch(blocks) != cudaSuccess) return cudaGetLastError();
  const DeviceAccess access;
  Shuffle order(blocks);
  for (int i = 0; i < blocks; ++i) {
    typename Kernel::Shared shared;
    std::memset(static_cast<void*>(&shared), 0xFF, sizeof shared);
    kernel(ThreadBlock{order.next()}, shared);
  }
  return cudaGetLastError();
}

/// The running thread, in a kernel with its own barriers.
struct ThreadPlace {
  int block, thread;
};
inline ThreadPlace running_thread{};

inline int block_index() { return running_thread.block; }
inline int thread_index() { return running_thread.thread; }
void barrier(int line = __builtin_LINE());

/// Waits for all lanes of the warp, which must come from the same `line`. Returns their `value`s.
const uint64_t* exchange_in_warp(uint64_t value, int line);

inline void warp_barrier(int line = __builtin_LINE()) { exchange_in_warp(0, line); }

template <class T>
T shuffle(T value, int source, int line = __builtin_LINE()) {
  static_assert(sizeof(T) == 4 || sizeof(T) == 8, "a GPU shuffles no others");
  uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof value);
  std::memcpy(&value, exchange_in_warp(bits, line) + (source & 31), sizeof value);
  return value;
}

template <class T>
T shuffle_up(T value, int gap, int line = __builtin_LINE()) {
  const int lane = thread_index() % 32;
  return shuffle(value, lane >= gap ? lane - gap : lane, line);
}

inline uint32_t ballot(bool holds, int line = __builtin_LINE()) {
  const uint64_t* votes = exchange_in_warp(holds ? 1 : 0, line);
  uint32_t lanes = 0;
  for (int lane = 0; lane < 32; ++lane) lanes |= static_cast<uint32_t>(votes[lane]) << lane;
  return lanes;
}

inline int count_bits(uint32_t bits) { return __builtin_popcount(bits); }

/// Runs body(shared memory) on every thread of every block.
void run_threads(int blocks, int threads, size_t shared_bytes,
                 const std::function<void(char*)>& body);

template <class Kernel>
cudaError_t queue_threads(const Kernel& kernel, int blocks, int threads, size_t shared_bytes) {
  static_assert(sizeof(Kernel) <= 4096, "a GPU's limit");
  const bool fits =
      threads <= kBlockThreads && threads % 32 == 0 && shared_bytes <= size_t{48} * 1024;
  if (begin_launch(fits ? blocks : 0) == cudaSuccess)
    run_threads(blocks, threads, shared_bytes, [&](char* shared) { kernel(shared); });
  return cudaGetLastError();
}

void* current_context();
void set_current_context(void* context);

}  // namespace hotspice::cuda
