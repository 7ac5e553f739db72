// Whether a GPU can be used. Each function returns the reason why not, or an empty string.
#pragma once

#include <string>

#include "runtime.hpp"

namespace hotspice::cuda {

inline std::string driver_obstacle(int gpu) {
  const auto release = [](int version) {
    return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
  };
  int driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0)
    return "no NVIDIA driver is installed";
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  cudaGetLastError();
  if (status == cudaErrorInsufficientDriver) {
    return "the NVIDIA driver is too old: it supports CUDA " + release(driver) +
           ", and this build needs " + release(CUDART_VERSION);
  }
  if (status != cudaSuccess) return "CUDA finds no usable GPU: " + explain(status);
  if (gpu < 0 || gpu >= count) {
    return "there is no GPU number " + std::to_string(gpu) + " among the " + std::to_string(count) +
           " that CUDA sees";
  }
  return "";
}

struct SetFlag {
  using Shared = int;

  int* flag;

  DEVICE void operator()(const ThreadBlock& block, Shared& /*shared*/) const {
    block.each(1, [&](int /*thread*/) { *flag = 1; });
  }
};

/// Runs a kernel. Only that shows whether the build has code for the GPU, and the GPU takes work.
inline std::string kernel_obstacle(int gpu) {
  int major = 0;
  int minor = 0;
  try {
    check(cudaDeviceGetAttribute(&major, cudaDevAttrComputeCapabilityMajor, gpu), "starting");
    check(cudaDeviceGetAttribute(&minor, cudaDevAttrComputeCapabilityMinor, gpu), "starting");
    const Selected selected(gpu);
    Buffer<int> buffer;
    buffer.reserve(1);
    launch(SetFlag{buffer.data()}, 1);
    int flag = 0;
    buffer.download({&flag, 1});
    return "";
  } catch (const std::runtime_error& error) {
    return "no kernel runs on GPU " + std::to_string(gpu) + ", of compute capability " +
           std::to_string(major) + "." + std::to_string(minor) + ": " + error.what();
  }
}

}  // namespace hotspice::cuda
