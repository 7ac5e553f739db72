// The widest vectors of the instruction set being compiled. Only simd/kernels.cpp includes this;
// everything has internal linkage, so that the copies for different sets cannot be confused.
#pragma once

#include <cstdint>
#include <cstring>

#include "physics/host_device.hpp"

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace hotspice {
namespace {

#if defined(__AVX512F__)
constexpr int kLanes = 8;
#elif defined(__AVX2__)
constexpr int kLanes = 4;
#else
constexpr int kLanes = 2;
#endif
constexpr int kWordLanes = 2 * kLanes;

using Doubles = double __attribute__((vector_size(8 * kLanes)));
using Floats = float __attribute__((vector_size(8 * kLanes)));
using Longs = uint64_t __attribute__((vector_size(8 * kLanes)));
using Words = uint32_t __attribute__((vector_size(8 * kLanes)));
using Ints = int32_t __attribute__((vector_size(8 * kLanes)));
using Bytes = uint8_t __attribute__((vector_size(8 * kLanes)));

template <class Vector = Doubles>
HOST_DEVICE Vector load(const void* address) {
  Vector vector;
  std::memcpy(&vector, address, sizeof vector);
  return vector;
}

template <class Vector>
HOST_DEVICE void store(void* address, Vector vector) {
  std::memcpy(address, &vector, sizeof vector);
}

template <class To, class From>
HOST_DEVICE To bits_as(From from) {
  return __builtin_bit_cast(To, from);
}

HOST_DEVICE Doubles splat(double value) { return value - Doubles{}; }

/// a b + c, with one rounding or two. It is for results that no scalar code has to reproduce.
HOST_DEVICE Doubles multiply_add(Doubles a, Doubles b, Doubles c) {
#if defined(__AVX512F__)
  return _mm512_fmadd_pd(a, b, c);
#elif defined(__AVX2__)
  return _mm256_fmadd_pd(a, b, c);
#else
  return a * b + c;
#endif
}

struct ReadVector {
  HOST_DEVICE Doubles operator()(const double* address) const { return load(address); }
};

/// The vector {0, 1, 2, ...}.
template <class Vector>
HOST_DEVICE Vector lane_numbers() {
  Vector numbers{};
  for (unsigned lane = 0; lane < sizeof numbers / sizeof numbers[0]; ++lane) numbers[lane] = lane;
  return numbers;
}

/// Zeroes all lanes from `count` on.
HOST_DEVICE Doubles keep_first(Doubles vector, int count) {
  return lane_numbers<Doubles>() < splat(count) ? vector : Doubles{};
}

HOST_DEVICE Words keep_first(Words vector, int count) {
  return lane_numbers<Ints>() < count ? vector : Words{};
}

/// Stores the first `count` lanes. Requires 0 < count < kLanes.
HOST_DEVICE void store_first(double* address, Doubles vector, int count) {
#if defined(__AVX512F__)
  _mm512_mask_storeu_pd(address, (1U << count) - 1, vector);
#else
  // The masked store of AVX2 takes some 40 cycles on AMD's processors.
  for (int lane = 0; lane < kLanes - 1; ++lane) {
    if (lane < count) address[lane] = vector[lane];
  }
#endif
}

/// The part of a row that one vector handles: all its lanes, or the first few at the end.
struct WholeVector {
  HOST_DEVICE static Doubles keep(Doubles vector) { return vector; }
  HOST_DEVICE static void put(double* address, Doubles vector) { store(address, vector); }
};

struct PartVector {
  int count;
  HOST_DEVICE Doubles keep(Doubles vector) const { return keep_first(vector, count); }
  HOST_DEVICE void put(double* address, Doubles vector) const {
    store_first(address, vector, count);
  }
};

/// Calls body(index, part) for each vector of [begin, begin + length).
template <class Body>
HOST_DEVICE void for_each_vector(int begin, int length, const Body& body) {
  const int end = begin + length;
  int index = begin;
  for (; index + kLanes <= end; index += kLanes) body(index, WholeVector{});
  if (index < end) body(index, PartVector{end - index});
}

#define INLINE_LAMBDA __attribute__((always_inline))

HOST_DEVICE Doubles load_spins(const int8_t* spins) {
#if defined(__AVX512F__)
  return _mm512_cvtepi64_pd(_mm512_maskz_cvtepi8_epi64(0xFF, load<__m128i>(spins)));
#elif defined(__AVX2__)
  return _mm256_cvtepi32_pd(_mm_cvtepi8_epi32(load<__m128i>(spins)));
#else
  return Doubles{static_cast<double>(spins[0]), static_cast<double>(spins[1])};
#endif
}

/// Two vectors as one of single precision.
HOST_DEVICE Floats narrow(Doubles lower, Doubles upper) {
#if defined(__AVX512F__)
  const __m512 half =
      _mm512_maskz_insertf32x8(0xFFFF, Floats{}, _mm512_maskz_cvtpd_ps(0xFF, lower), 0);
  return _mm512_maskz_insertf32x8(0xFFFF, half, _mm512_maskz_cvtpd_ps(0xFF, upper), 1);
#elif defined(__AVX2__)
  return _mm256_set_m128(_mm256_cvtpd_ps(upper), _mm256_cvtpd_ps(lower));
#else
  return Floats{static_cast<float>(lower[0]), static_cast<float>(lower[1]),
                static_cast<float>(upper[0]), static_cast<float>(upper[1])};
#endif
}

/// The lower (0) or upper (1) half of the lanes, in double precision.
template <int kHalf>
HOST_DEVICE Doubles widen(Floats vector) {
#if defined(__AVX512F__)
  return _mm512_maskz_cvtps_pd(0xFF, _mm512_maskz_extractf32x8_ps(0xFF, vector, kHalf));
#elif defined(__AVX2__)
  return _mm256_cvtps_pd(_mm256_extractf128_ps(vector, kHalf));
#else
  return Doubles{vector[2 * kHalf], vector[2 * kHalf + 1]};
#endif
}

/// Combines all lanes of `vector` with `combine`, by halves.
template <class Element, int kBytes, class Vector, class Combine>
HOST_DEVICE Element fold(Vector vector, const Combine& combine) {
  if constexpr (kBytes == 2 * sizeof(Element)) {
    return combine(Element{vector[0]}, Element{vector[1]});
  } else {
    typedef Element Half __attribute__((vector_size(kBytes / 2)));  // NOLINT(modernize-use-using)
    Half halves[2];
    std::memcpy(halves, &vector, kBytes);
    return fold<Element, kBytes / 2>(combine(halves[0], halves[1]), combine);
  }
}

template <class Element, class Vector>
HOST_DEVICE Element lane_sum(Vector vector) {
  return fold<Element, sizeof vector>(vector, [](auto a, auto b) { return a + b; });
}

template <class Element, class Vector>
HOST_DEVICE Element lane_max(Vector vector) {
  return fold<Element, sizeof vector>(vector, [](auto a, auto b) { return larger(a, b); });
}

/// Whether a comparison holds in any lane.
template <class Mask>
HOST_DEVICE bool any(Mask mask) {
#if defined(__AVX512F__)
  return _mm512_test_epi32_mask(bits_as<__m512i>(mask), bits_as<__m512i>(mask)) != 0;
#elif defined(__AVX2__)
  return _mm256_movemask_ps(bits_as<__m256>(mask)) != 0;
#else
  return (bits_as<Longs>(mask)[0] | bits_as<Longs>(mask)[1]) != 0;
#endif
}

/// A bit for each lane that reaches `level`.
HOST_DEVICE uint32_t lanes_at_least(Doubles values, double level) {
#if defined(__AVX512F__)
  return _mm512_cmp_pd_mask(values, splat(level), _CMP_NLT_UQ);
#elif defined(__AVX2__)
  return _mm256_movemask_pd(_mm256_cmp_pd(values, splat(level), _CMP_NLT_UQ));
#else
  return (values[0] < level ? 0U : 1U) | (values[1] < level ? 0U : 2U);
#endif
}

HOST_DEVICE Doubles square_root(Doubles vector) {
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xFF, vector);
#elif defined(__AVX2__)
  return _mm256_sqrt_pd(vector);
#else
  return Doubles{__builtin_sqrt(vector[0]), __builtin_sqrt(vector[1])};
#endif
}

HOST_DEVICE Doubles round_up(Doubles vector) {
#if defined(__AVX512F__)
  return _mm512_maskz_roundscale_pd(0xFF, vector, _MM_FROUND_TO_POS_INF);
#elif defined(__AVX2__)
  return _mm256_ceil_pd(vector);
#else
  return Doubles{__builtin_ceil(vector[0]), __builtin_ceil(vector[1])};
#endif
}

}  // namespace
}  // namespace hotspice
