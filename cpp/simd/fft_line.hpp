// Mixed-radix Cooley-Tukey FFTs, in place and with one line per SIMD lane: decimation in frequency
// forward and in time backward, so that nothing is ever reordered.
#pragma once

#include "simd/fft_layout.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

struct Complex {
  Doubles re, im;
};

HOST_DEVICE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
HOST_DEVICE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
HOST_DEVICE Complex operator*(double a, Complex b) { return {a * b.re, a * b.im}; }
HOST_DEVICE Complex operator*(Complex a, Complex b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/// Sets `plus` to a - i b and `minus` to a + i b; the inverse transform swaps them.
template <bool kInverse>
HOST_DEVICE void cross(Complex a, Complex b, Complex& plus, Complex& minus) {
  (kInverse ? minus : plus) = {a.re + b.im, a.im - b.re};
  (kInverse ? plus : minus) = {a.re - b.im, a.im + b.re};
}

/// The discrete Fourier transform of kRadix values.
template <int kRadix, bool kInverse>
HOST_DEVICE void butterfly(Complex* v) {
  if constexpr (kRadix == 2) {
    const Complex difference = v[0] - v[1];
    v[0] = v[0] + v[1];
    v[1] = difference;
  } else if constexpr (kRadix == 3) {
    constexpr double kSin = 0.8660254037844386;  // sin(2 pi/3)
    const Complex sum = v[1] + v[2];
    cross<kInverse>(v[0] - 0.5 * sum, kSin * (v[1] - v[2]), v[1], v[2]);
    v[0] = v[0] + sum;
  } else if constexpr (kRadix == 4) {
    const Complex even = v[0] + v[2];
    const Complex odd = v[1] + v[3];
    cross<kInverse>(v[0] - v[2], v[1] - v[3], v[1], v[3]);
    v[0] = even + odd;
    v[2] = even - odd;
  } else {
    constexpr double kHalfGap = 0.5590169943749475;  // (cos(2 pi/5) - cos(4 pi/5))/2
    constexpr double kSin1 = 0.9510565162951535;     // sin(2 pi/5)
    constexpr double kSin2 = 0.5877852522924731;     // sin(4 pi/5)
    const Complex outer = v[1] + v[4];
    const Complex inner = v[2] + v[3];
    const Complex outer_gap = v[1] - v[4];
    const Complex inner_gap = v[2] - v[3];
    const Complex centre = v[0] - 0.25 * (outer + inner);
    const Complex shift = kHalfGap * (outer - inner);
    v[0] = v[0] + (outer + inner);
    cross<kInverse>(centre + shift, kSin1 * outer_gap + kSin2 * inner_gap, v[1], v[4]);
    cross<kInverse>(centre - shift, kSin2 * outer_gap - kSin1 * inner_gap, v[2], v[3]);
  }
}

template <int kRadix, bool kInverse, bool kTwiddled>
HOST_DEVICE void twiddled_butterfly(Complex* first, ptrdiff_t span, const double* twiddles) {
  Complex v[kRadix];
#pragma GCC unroll 5
  for (int k = 0; k < kRadix; ++k) v[k] = first[k * span];
  if constexpr (!kInverse) butterfly<kRadix, false>(v);
  if constexpr (kTwiddled) {
#pragma GCC unroll 5
    for (ptrdiff_t k = 1; k < kRadix; ++k) {
      const double cosine = twiddles[2 * k - 2];
      const double sine = twiddles[2 * k - 1];
      const Complex turned = sine * v[k];
      Complex unused{};
      cross<kInverse>(cosine * v[k], turned, v[k], unused);
    }
  }
  if constexpr (kInverse) butterfly<kRadix, true>(v);
#pragma GCC unroll 5
  for (int k = 0; k < kRadix; ++k) first[k * span] = v[k];
}

template <int kRadix, bool kInverse>
void run_stage(const FftStage& stage, Complex* line, int size) {
  const ptrdiff_t span = stage.span;
  for (Complex* group = line; group < line + size; group += kRadix * span) {
    twiddled_butterfly<kRadix, kInverse, false>(group, span, nullptr);
    for (ptrdiff_t j = 1; j < span; ++j) {
      twiddled_butterfly<kRadix, kInverse, true>(group + j, span,
                                                 stage.twiddles + 2 * j * (kRadix - 1));
    }
  }
}

/// Runs the stages from `first` on `size` points. Long lines are taken depth first, so that all but
/// the outer stages work within the first-level cache.
template <bool kInverse>
void transform(const FftLine& plan, Complex* line, int first = 0) {  // NOLINT(misc-no-recursion)
  if (first >= plan.stage_count) return;
  const int size = plan.stages[first].radix * plan.stages[first].span;
  const auto run = [&](const FftStage& stage) {
    if (stage.radix == 4) return run_stage<4, kInverse>(stage, line, size);
    if (stage.radix == 5) return run_stage<5, kInverse>(stage, line, size);
    if (stage.radix == 3) return run_stage<3, kInverse>(stage, line, size);
    run_stage<2, kInverse>(stage, line, size);
  };
  if (size * sizeof(Complex) <= 26000) {
    for (int i = first; i < plan.stage_count; ++i) {
      run(plan.stages[kInverse ? plan.stage_count - 1 - (i - first) : i]);
    }
    return;
  }
  if (!kInverse) run(plan.stages[first]);
  for (int part = 0; part < size; part += plan.stages[first].span) {
    transform<kInverse>(plan, line + part, first + 1);
  }
  if (kInverse) run(plan.stages[first]);
}

}  // namespace
}  // namespace hotspice
