// Checked calls to the CUDA runtime, and device memory that frees itself.
#pragma once

#include <span>
#include <stdexcept>
#include <string>

#include "cuda_platform.hpp"
#include "physics/host_device.hpp"
#include "support/memory.hpp"

namespace hotspice::cuda {

inline std::string explain(cudaError_t status) {
  return std::string(cudaGetErrorString(status)) +
         (status == cudaErrorInitializationError
              ? " (a process that was forked after its parent used CUDA cannot; spawn it instead)"
              : "");
}

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // Otherwise the next launch would report this error again.
  throw std::runtime_error(std::string("CUDA failed while ") + doing + ": " + explain(status));
}

/// Selects a GPU for the calling thread while this lives, and then restores the previous one. Other
/// libraries change the selection too, so it can never be assumed.
class Selected {
 public:
  explicit Selected(int gpu) : gpu_(gpu) {
    check(cudaGetDevice(&previous_), "asking for the current GPU");
    if (previous_ != gpu_) check(cudaSetDevice(gpu_), "selecting the GPU");
  }
  Selected(const Selected&) = delete;
  Selected& operator=(const Selected&) = delete;
  ~Selected() {
    if (previous_ != gpu_) static_cast<void>(cudaSetDevice(previous_));
  }

 private:
  int gpu_, previous_ = 0;
};

template <class Kernel>
void launch(const Kernel& kernel, int blocks) {
  check(queue_kernel(kernel, blocks), "launching a kernel");
}

HOST_DEVICE int blocks_for(int items) { return (items + kBlockThreads - 1) / kBlockThreads; }

template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;

  // A destructor cannot report, and the runtime may already be unloading.
  ~Buffer() { static_cast<void>(cudaFree(data_)); }

  T* data() const { return data_; }

  /// Makes room for `count` items. The old contents are lost if it has to grow.
  void reserve(size_t count) {
    if (count <= capacity_) return;
    void* memory = nullptr;
    const cudaError_t status = cudaMalloc(&memory, count * sizeof(T));
    if (status == cudaErrorMemoryAllocation) {
      cudaGetLastError();
      throw OutOfMemory("the GPU is out of memory: it has no room for another " +
                        std::to_string((count * sizeof(T) + 999999) / 1000000) +
                        " MB; choose a smaller size, or device='cpu'");
    }
    check(status, "allocating memory");
    T* old = data_;
    data_ = static_cast<T*>(memory);
    capacity_ = count;
    check(cudaFree(old), "freeing memory");
  }

  void upload(std::span<const T> values) {
    if (values.empty()) return;
    reserve(values.size());
    check(cudaMemcpy(data_, values.data(), values.size_bytes(), cudaMemcpyHostToDevice),
          "uploading");
  }

  /// Waits for the kernels queued so far, and reports their errors.
  void download(std::span<T> values) const {
    if (values.empty()) return;
    check(cudaMemcpy(values.data(), data_, values.size_bytes(), cudaMemcpyDeviceToHost),
          "running kernels or downloading");
  }

 private:
  T* data_ = nullptr;
  size_t capacity_ = 0;
};

}  // namespace hotspice::cuda
