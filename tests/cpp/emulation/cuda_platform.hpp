// Stands in for cuda/platform/cuda_platform.hpp, so that the real kernels and transfers run on the
// host. For tests only.
//
// Blocks, and the threads of each phase, run in a new random order every time: a kernel that relies
// on an order gives changing results. Shared and fresh device memory hold NaN bytes. Each buffer is
// its own allocation, and under ASan it is poisoned outside kernels and copies.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#define DEVICE inline

// NOLINTBEGIN: these names and types are CUDA's.
#define CUDART_VERSION 13000
enum cudaError_t {
  cudaSuccess,
  cudaErrorMemoryAllocation,
  cudaErrorInsufficientDriver,
  cudaErrorInvalidValue,
  cudaErrorInitializationError,
  cudaErrorNoKernelImageForDevice,
  cudaErrorLaunchFailure
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
enum cudaDeviceAttr { cudaDevAttrComputeCapabilityMajor, cudaDevAttrComputeCapabilityMinor };

cudaError_t cudaMalloc(void** memory, size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaMemcpy(void* to, const void* from, size_t bytes, cudaMemcpyKind kind);
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetLastError();
const char* cudaGetErrorString(cudaError_t status);
// NOLINTEND

namespace hotspice::cuda {

constexpr int kBlockThreads = 256;
constexpr int kMostTermsPerLaunch = 3 << 20;  // Small, so that the tests need several launches.

/// The machine being emulated, and what has been asked of it.
struct Emulator {
  int driver_version = CUDART_VERSION;
  int capability = 86;
  size_t memory = size_t{1} << 32;
  bool launches_fail = false;
  int gpus = 2, current = 0;
  bool forked = false;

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

template <class Kernel>
cudaError_t queue_kernel(const Kernel& kernel, int blocks) {
  static_assert(sizeof(typename Kernel::Shared) <= size_t{48} * 1024 && sizeof(Kernel) <= 4096,
                "a GPU's limits");
  if (blocks < 1) return cudaErrorInvalidValue;
  if (emulator().launches_fail) return cudaErrorLaunchFailure;
  if (emulator().capability < 75) return cudaErrorNoKernelImageForDevice;
  ++emulator().launches;
  const DeviceAccess access;
  Shuffle order(blocks);
  for (int i = 0; i < blocks; ++i) {
    typename Kernel::Shared shared;
    std::memset(static_cast<void*>(&shared), 0xFF, sizeof shared);
    kernel(ThreadBlock{order.next()}, shared);
  }
  return cudaSuccess;
}

}  // namespace hotspice::cuda
