// The passes described in fft_layout.hpp.
#pragma once

#include <utility>

#include "simd/fft_line.hpp"

namespace hotspice {
namespace {

/// Swaps the off-diagonal kStep x kStep blocks of two rows of a matrix.
template <int kStep, int... kLane>
HOST_DEVICE void interleave(Doubles& a, Doubles& b,
                            std::integer_sequence<int, kLane...> /*lanes*/) {
#ifdef __clang__
#define SHUFFLE(...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(...) __builtin_shuffle(a, b, Longs{__VA_ARGS__})
#endif
  const Doubles low = SHUFFLE(((kLane & kStep) != 0 ? kLanes + kLane - kStep : kLane)...);
  b = SHUFFLE(((kLane & kStep) != 0 ? kLanes + kLane : kLane + kStep)...);
  a = low;
#undef SHUFFLE
}

template <int kStep = 1>
HOST_DEVICE void transpose(Doubles* rows) {
  if constexpr (kStep < kLanes) {
#pragma GCC unroll 8
    for (int i = 0; i < kLanes; ++i) {
      if ((i & kStep) == 0) {
        interleave<kStep>(rows[i], rows[i + kStep], std::make_integer_sequence<int, kLanes>{});
      }
    }
    transpose<2 * kStep>(rows);
  }
}

HOST_DEVICE Complex* as_line(double* data) { return reinterpret_cast<Complex*>(data); }
HOST_DEVICE const Complex* as_line(const double* data) {
  return reinterpret_cast<const Complex*>(data);
}

/// Twice the spectra A and B of two real columns follow from Z = A + i B and its mirror image.
inline void columns_forward(const FftColumns& shape, int first, const double* real, double* half,
                            double* scratch) {
  const int size = shape.line.size;
  const int valid = shape.columns - first;
  Complex* line = as_line(scratch);
  for (int row = 0; row < shape.rows; ++row) {
    const double* values = real + ptrdiff_t{row} * shape.columns + first;
    line[row] = {keep_first(load(values), valid),
                 keep_first(load(values + kLanes), valid - kLanes)};
  }
  for (int row = shape.rows; row < size; ++row) line[row] = Complex{};
  transform<false>(shape.line, line);

  Complex* out = as_line(half) + first;
  for (int base = 0; base <= size / 2; base += kLanes, out += shape.padded_columns) {
    Doubles parts[4][kLanes];
#pragma GCC unroll 8
    for (int lane = 0; lane < kLanes; ++lane) {
      const int k = smaller(base + lane, size / 2);
      const Complex z = line[shape.line.places[k]];
      const Complex mirror = line[shape.line.places[k == 0 ? 0 : size - k]];
      parts[0][lane] = z.re + mirror.re;
      parts[1][lane] = z.im - mirror.im;
      parts[2][lane] = z.im + mirror.im;
      parts[3][lane] = mirror.re - z.re;
    }
    for (Doubles* part : parts) transpose(part);
#pragma GCC unroll 8
    for (int lane = 0; lane < kLanes; ++lane) {
      out[lane] = {parts[0][lane], parts[1][lane]};
      out[kLanes + lane] = {parts[2][lane], parts[3][lane]};
    }
  }
}

inline void columns_inverse(const FftColumns& shape, int first, const double* half, double* real,
                            double* scratch) {
  const int size = shape.line.size;
  Complex* line = as_line(scratch);
  const Complex* in = as_line(half) + first;
  for (int base = 0; base <= size / 2; base += kLanes, in += shape.padded_columns) {
    Doubles parts[4][kLanes];
#pragma GCC unroll 8
    for (int lane = 0; lane < kLanes; ++lane) {
      parts[0][lane] = in[lane].re;
      parts[1][lane] = in[lane].im;
      parts[2][lane] = in[kLanes + lane].re;
      parts[3][lane] = in[kLanes + lane].im;
    }
    for (Doubles* part : parts) transpose(part);
    for (int lane = 0; lane < kLanes && base + lane <= size / 2; ++lane) {
      const int k = base + lane;
      line[shape.line.places[k == 0 ? 0 : size - k]] = {parts[0][lane] + parts[3][lane],
                                                        parts[2][lane] - parts[1][lane]};
      line[shape.line.places[k]] = {parts[0][lane] - parts[3][lane],
                                    parts[2][lane] + parts[1][lane]};
    }
  }
  transform<true>(shape.line, line);

  const int valid = smaller(2 * kLanes, shape.columns - first);
  for (int row = 0; row < shape.rows; ++row) {
    double* values = real + ptrdiff_t{row} * shape.columns + first;
    for_each_vector(0, valid, [&](int i, auto part) INLINE_LAMBDA {
      part.put(values + i, i == 0 ? line[row].re : line[row].im);
    });
  }
}

inline void rows_forward(const FftRows& shape, const double* block, double* lines) {
  const int size = shape.line.size;
  for (int q = 0; q < shape.basis; ++q) {
    Complex* line = as_line(lines) + ptrdiff_t{q} * size;
    for (int x = 0; x < shape.cells; ++x) line[x] = as_line(block)[x * shape.basis + q];
    for (int x = shape.cells; x < size; ++x) line[x] = Complex{};
    transform<false>(shape.line, line);
  }
}

inline void rows_inverse(const FftRows& shape, const double* lines, const double* spectrum,
                         double* block, double* scratch) {
  const ptrdiff_t size = shape.line.size;
  Complex* sum = as_line(scratch);
  for (int target = 0; target < shape.basis; ++target) {
    for (int source = 0; source < shape.basis; ++source) {
      const Complex* line = as_line(lines) + source * size;
      const Complex* factors = as_line(spectrum) + (source * shape.basis + target) * size;
      for (int k = 0; k < size; ++k) {
        sum[k] = source == 0 ? factors[k] * line[k] : sum[k] + factors[k] * line[k];
      }
    }
    transform<true>(shape.line, sum);
    for (int x = 0; x < shape.cells; ++x) as_line(block)[x * shape.basis + target] = sum[x];
  }
}

}  // namespace
}  // namespace hotspice
