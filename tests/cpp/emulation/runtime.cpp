#include <cstdlib>
#include <map>
#include <numeric>
#include <random>

#include "cuda_platform.hpp"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#endif

namespace {

std::map<const char*, size_t>& allocations() {
  static std::map<const char*, size_t> sizes;
  return sizes;
}

bool on_device(const void* address, size_t bytes) {
  const char* start = static_cast<const char*>(address);
  auto after = allocations().upper_bound(start);
  if (after == allocations().begin()) return false;
  --after;
  return start + bytes <= after->first + after->second;
}

}  // namespace

namespace hotspice::cuda {

Emulator& emulator() {
  static Emulator instance;
  return instance;
}

Shuffle::Shuffle(int count) : count_(count) {
  static std::minstd_rand generator(7);  // NOLINT(bugprone-random-generator-seed): tests repeat
  if (count < 2) return;
  value_ = static_cast<int>(generator() % count);
  do stride_ = static_cast<int>(generator() % count);
  while (std::gcd(stride_, count) != 1);
}

DeviceAccess::DeviceAccess() {
  ++emulator().calls[emulator().current];
  for (const auto& [start, size] : allocations()) ASAN_UNPOISON_MEMORY_REGION(start, size);
}

DeviceAccess::~DeviceAccess() {
  for (const auto& [start, size] : allocations()) ASAN_POISON_MEMORY_REGION(start, size);
}

}  // namespace hotspice::cuda

using hotspice::cuda::DeviceAccess;
using hotspice::cuda::emulator;

cudaError_t cudaMalloc(void** memory, size_t bytes) {
  if (emulator().allocated + bytes > emulator().memory) return cudaErrorMemoryAllocation;
  const DeviceAccess access;
  *memory = std::memset(new char[bytes], 0xFF, bytes);
  allocations()[static_cast<char*>(*memory)] = bytes;
  emulator().allocated += bytes;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  if (memory == nullptr) return cudaSuccess;
  const DeviceAccess access;
  const auto allocation = allocations().find(static_cast<char*>(memory));
  if (allocation == allocations().end()) std::abort();
  emulator().allocated -= allocation->second;
  allocations().erase(allocation);
  delete[] static_cast<char*>(memory);
  return cudaSuccess;
}

cudaError_t cudaMemcpy(void* to, const void* from, size_t bytes, cudaMemcpyKind kind) {
  const bool upload = kind == cudaMemcpyHostToDevice;
  if (!on_device(upload ? to : from, bytes) || on_device(upload ? from : to, 1))
    return cudaErrorInvalidValue;
  const DeviceAccess access;
  std::memcpy(to, from, bytes);
  ++emulator().copies;
  (upload ? emulator().bytes_uploaded : emulator().bytes_downloaded) += bytes;
  return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = emulator().driver_version;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = emulator().gpus;
  if (emulator().forked) return cudaErrorInitializationError;
  return emulator().driver_version < CUDART_VERSION ? cudaErrorInsufficientDriver : cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  *value = attribute == cudaDevAttrComputeCapabilityMajor ? emulator().capability / 10
                                                          : emulator().capability % 10;
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  *device = emulator().current;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= emulator().gpus) return cudaErrorInvalidValue;
  emulator().current = device;
  return cudaSuccess;
}

cudaError_t cudaGetLastError() { return cudaSuccess; }

const char* cudaGetErrorString(cudaError_t status) {
  if (status == cudaErrorNoKernelImageForDevice) return "no kernel image";
  return status == cudaErrorLaunchFailure ? "launch failure" : "invalid value";
}
