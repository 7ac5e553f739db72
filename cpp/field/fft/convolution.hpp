// FFT convolution: the sums of all magnets in O(N log N), by the convolution theorem.
//
// For the sublattices p and q and the unit cells r and r',
//   h_q(r) = sum_p sum_r' K_pq(r - r') m_p(r'),  with m = s mu,
// which is one product of spectra per pair (p, q). Zero padding to at least 2 n - 1 cells keeps an
// open axis from wrapping around. See simd/fft_layout.hpp for the passes.
#pragma once

#include <functional>
#include <span>

#include "field/fft/fft_plan.hpp"
#include "field/table/coupling_table.hpp"
#include "simd/kernels.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

/// The FFT plans and the convolution for arrays of one extent.
class Convolution {
 public:
  using Spectrum = PaddedVector<double>;

  Convolution(const Extent& extent, const Kernels& kernels);

  /// Points of the transform along both axes together, rounded up to whole vectors.
  static double points(const Extent& extent, int lanes);

  /// Estimated time of apply() [ns].
  static double cost(const Extent& extent, int components);

  /// couplings(source, dy) points into a row of a coupling table, at K between sublattice `source`
  /// and the first site of the cell (0, dy).
  using TableRows = std::function<const double*(int, int)>;
  Spectrum spectrum_of(const TableRows& couplings, int threads) const;

  /// Replaces each entry of a real, even spectrum by change(entry, source, target, x, y), where x
  /// and y are wave numbers in periods per transform length. Entries are normalised so that 1 is
  /// the identity.
  using Change = std::function<double(double, int, int, int, int)>;
  void revise(Spectrum& spectrum, const Change& change, int threads) const;

  /// Convolves `sources` with each spectrum into the matching field, which may be `sources` itself.
  /// `work` is resized as needed and can be kept between calls.
  void apply(const double* sources, std::span<const Spectrum* const> spectra,
             std::span<double* const> fields, PaddedVector<double>& work, int threads) const;

 private:
  FftColumns columns(int rows, int cells) const;
  ptrdiff_t doubles_in(ptrdiff_t complex_vectors) const { return 2 * lanes_ * complex_vectors; }

  /// Runs pass 1 or 3 of simd/fft_layout.hpp on all columns.
  template <class Pass, class From, class To>
  void column_pass(Pass pass, const FftColumns& shape, From from, To to, int threads) const;

  Extent extent_;
  FftKernels kernels_;
  ptrdiff_t lanes_;
  FftPlan plan_y_, plan_x_;
  int blocks_;
};

}  // namespace hotspice
