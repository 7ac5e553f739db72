#pragma once

/// Marks a formula shared by the scalar code, the SIMD loops and the CUDA kernels.
/// Inlining is forced so that the linker can never pick an AVX-512 copy for a baseline caller.
#ifdef __CUDACC__
#define HOST_DEVICE __host__ __device__ __forceinline__
#else
#define HOST_DEVICE __attribute__((always_inline)) inline
#endif

/// Marks a shared formula that is too long to inline. Each translation unit has a copy of its own.
#ifdef __CUDACC__
#define HOST_DEVICE_CALL static __host__ __device__ __noinline__
#else
#define HOST_DEVICE_CALL static __attribute__((noinline, unused))
#endif

namespace hotspice {

// `Real` is a double or a SIMD vector of doubles throughout physics/.

template <class Real>
HOST_DEVICE Real larger(Real a, Real b) {
  return a > b ? a : b;
}

template <class Real>
HOST_DEVICE Real smaller(Real a, Real b) {
  return a < b ? a : b;
}

#ifdef __CUDACC__
/// One instruction on a GPU, where a comparison and a choice are two.
HOST_DEVICE float smaller(float a, float b) { return fminf(a, b); }
#endif

template <class Real>
HOST_DEVICE Real magnitude(Real a) {
  return larger(a, -a);
}

}  // namespace hotspice
