// Checked calls to the CUDA runtime, and device memory that frees itself.
#pragma once

#include <memory>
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
  cudaGetLastError();  // Otherwise another library would take this error for its own.
  throw std::runtime_error(std::string("CUDA failed while ") + doing + ": " + explain(status));
}

/// Selects a GPU for the calling thread while this lives. Other libraries change the selection too,
/// so it can never be assumed.
///
/// It then restores the thread's context, or its lack of one. Selecting the earlier GPU again would
/// create a context there, which takes memory, and which a GPU in exclusive mode may refuse.
class Selected {
 public:
  explicit Selected(int gpu) { check(cudaSetDevice(gpu), "selecting the GPU"); }
  Selected(const Selected&) = delete;
  Selected& operator=(const Selected&) = delete;
  ~Selected() { set_current_context(previous_); }

 private:
  void* previous_ = current_context();
};

/// An object whose device memory lies on one GPU, whichever is current when it is used or freed.
template <class T>
class OnGpu {
 public:
  OnGpu(int gpu, std::unique_ptr<T> object) : gpu_(gpu), object_(std::move(object)) {}
  OnGpu(const OnGpu&) = delete;
  OnGpu& operator=(const OnGpu&) = delete;

  ~OnGpu() {
    if (!used_) return;
    try {
      const Selected selected(gpu_);
      object_.reset();
    } catch (const std::runtime_error&) {
      // The runtime is unloading, and frees everything itself.
      [[maybe_unused]] const T* abandoned = object_.release();
    }
  }

  /// Calls job(object) with the GPU selected.
  template <class Job>
  auto use(const Job& job) {
    const Selected selected(gpu_);
    used_ = true;
    return job(*object_);
  }

  /// For what needs no GPU.
  const T* operator->() const { return object_.get(); }
  int gpu() const { return gpu_; }

 private:
  int gpu_;
  bool used_ = false;
  std::unique_ptr<T> object_;
};

// A launch reports through the runtime's last error, which may still hold that of an earlier call.

template <class Kernel>
void launch(const Kernel& kernel, int blocks) {
  cudaGetLastError();
  check(queue_kernel(kernel, blocks), "launching a kernel");
}

template <class Kernel>
void launch_threads(const Kernel& kernel, int blocks, int threads, size_t shared_bytes) {
  cudaGetLastError();
  check(queue_threads(kernel, blocks, threads, shared_bytes), "launching a kernel");
}

HOST_DEVICE int blocks_for(int items) { return (items + kBlockThreads - 1) / kBlockThreads; }

template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;

  // A destructor cannot report, and the runtime may already be unloading.
  ~Buffer() {
    if (data_ != nullptr && cudaFree(data_) != cudaSuccess) cudaGetLastError();
  }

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
  void download(std::span<T> values, size_t first = 0) const {
    if (values.empty()) return;
    check(cudaMemcpy(values.data(), data_ + first, values.size_bytes(), cudaMemcpyDeviceToHost),
          "running kernels or downloading");
  }

 private:
  T* data_ = nullptr;
  size_t capacity_ = 0;
};

}  // namespace hotspice::cuda
