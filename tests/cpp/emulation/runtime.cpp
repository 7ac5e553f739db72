#include <cstdlib>
#include <map>
#include <numeric>
#include <random>
#include <utility>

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

using hotspice::cuda::emulator;

cudaError_t reported(cudaError_t status) {
  if (status != cudaSuccess) emulator().last_error = status;
  return status;
}

cudaError_t enter_context(int gpu) {
  if (emulator().taken[gpu]) return reported(cudaErrorDevicesUnavailable);
  emulator().has_context[gpu] = true;
  emulator().current = emulator().selected = gpu;
  return cudaSuccess;
}

/// What the runtime does first in any call that works on a GPU.
cudaError_t enter_context() {
  return enter_context(emulator().current >= 0 ? emulator().current : emulator().selected);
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

cudaError_t begin_launch(int blocks) {
  if (const cudaError_t status = enter_context(); status != cudaSuccess) return status;
  if (blocks < 1) return reported(cudaErrorInvalidValue);
  if (emulator().launches_fail) return reported(cudaErrorLaunchFailure);
  if (emulator().capability < 75) return reported(cudaErrorNoKernelImageForDevice);
  ++emulator().launches;
  return cudaSuccess;
}

void* current_context() {
  return emulator().current >= 0 ? &emulator().has_context[emulator().current] : nullptr;
}

void set_current_context(void* context) {
  emulator().current = context != nullptr
                           ? static_cast<int>(static_cast<bool*>(context) - emulator().has_context)
                           : -1;
}

}  // namespace hotspice::cuda

using hotspice::cuda::DeviceAccess;

cudaError_t cudaMalloc(void** memory, size_t bytes) {
  if (const cudaError_t status = enter_context(); status != cudaSuccess) return status;
  if (emulator().allocated + bytes > emulator().memory) return reported(cudaErrorMemoryAllocation);
  const DeviceAccess access;
  *memory = std::memset(new char[bytes], 0xFF, bytes);
  allocations()[static_cast<char*>(*memory)] = bytes;
  emulator().allocated += bytes;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  if (const cudaError_t status = enter_context(); status != cudaSuccess) return status;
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
  if (const cudaError_t status = enter_context(); status != cudaSuccess) return status;
  const bool upload = kind == cudaMemcpyHostToDevice;
  if (!on_device(upload ? to : from, bytes) || on_device(upload ? from : to, 1))
    return reported(cudaErrorInvalidValue);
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
  if (emulator().forked) return reported(cudaErrorInitializationError);
  return reported(emulator().driver_version < CUDART_VERSION ? cudaErrorInsufficientDriver
                                                             : cudaSuccess);
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  *value = attribute == cudaDevAttrMultiProcessorCount      ? emulator().multiprocessors
           : attribute == cudaDevAttrComputeCapabilityMajor ? emulator().capability / 10
                                                            : emulator().capability % 10;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= emulator().gpus) return reported(cudaErrorInvalidValue);
  return enter_context(device);
}

cudaError_t cudaGetLastError() { return std::exchange(emulator().last_error, cudaSuccess); }

const char* cudaGetErrorString(cudaError_t status) {
  if (status == cudaErrorDevicesUnavailable) return "busy or unavailable";
  if (status == cudaErrorNoKernelImageForDevice) return "no kernel image";
  return status == cudaErrorLaunchFailure ? "launch failure" : "invalid value";
}
