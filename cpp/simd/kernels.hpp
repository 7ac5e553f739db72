// The hot loops, as a table of functions per instruction set. All sets round alike, except in the
// order of horizontal sums. Any array passed here must be a PaddedVector: loops read past the end.
#pragma once

#include <cstddef>
#include <cstdint>

#include "lattice/window.hpp"
#include "physics/astroid.hpp"
#include "physics/philox.hpp"
#include "physics/site_arrays.hpp"
#include "simd/fft_layout.hpp"

namespace hotspice {

/// Children per node of a sum tree.
constexpr int kFanOut = 32;

/// The sum, at one site, over pending switches that lie outside its window.
struct OwedSum {
  const int* rows;  ///< per pending switch: cell row, cell column, table offset and moment change
  const int* cells;
  const int* offsets;
  const double* changes;
  int count;
  const double* table;  ///< the entry of the site for source 0 in its own cell
  int nothing;          ///< an offset from `table` at which it holds zero
  int table_stride, basis;
  int row, cell;
  Window window;
};

/// One plane of a packed band: the magnets of one row and one sublattice.
struct PackedPlane {
  int row;
  int friends, foes;  ///< neighbours coupled with a positive and a negative sign
  int offsets[8];     ///< in bytes from the magnet: friends, then foes
};

/// An unbroken run of the columns of a band.
struct PackedPiece {
  int column;  ///< in the lattice
  int offset;  ///< from the first subregion
  int length;
};

/// The bands of one batch of subregions two sites wide. Each band is copied to straighten out the
/// random shift and the edges, after which a subregion fills half of a 32-bit lane.
struct PackedBatch {
  int members, rows, basis;
  PackedPlane planes[2];
  const uint32_t* limits;  ///< acceptance_limit() at 32 q + 16 (s < 0) + 8 + the neighbour sum
  PackedPiece read[3], written[3];  ///< with and without the neighbours at the ends
  int read_count, written_count;

  int stride;
  int8_t*
      copy;  ///< the first subregion; a row lies above the band and one below, zero outside `read`
  int8_t* decided;  ///< two rows for the result; in place, each load would stall on the last store
};

struct PackedCounts {
  int attempts, switches;
  int spin_change[2];  ///< per sublattice
};

struct Kernels {
  const char* name;
  int lanes;  ///< doubles per vector

  /// target += factor * source, on `rows` rows of `length` values.
  void (*add_block)(double* target, ptrdiff_t target_stride, const double* source,
                    ptrdiff_t source_stride, int rows, int length, double factor);

  /// out = spins * moments.
  void (*signed_moments)(const int8_t* spins, const double* moments, double* out, int length);

  /// target += source, or -= if `remove`. Returns the largest result.
  uint32_t (*add_counts)(uint32_t* target, int target_stride, const uint32_t* source,
                         int source_stride, int rows, int length, bool remove);

  double (*owed_sum)(const OwedSum& sum);

  /// The sum of s_i times energy_share() over a block.
  double (*total_energy)(const SiteArrays& arrays, const Block& block);

  /// Writes log2 of the easier channel's rate, as high as an error of `slack` [T] in the fields
  /// could make it, and -inf on empty sites. Returns the largest.
  double (*log_rates)(const SiteArrays& arrays, const BarrierModel& model, double slack,
                      const Block& block, double* out);

  /// Replaces x by an upper bound on 2^(x - reference) that is at most 6.2% too high.
  void (*exponentiate)(double* values, int stride, const Block& block, double reference);

  /// Sums kFanOut children into each listed parent.
  void (*sum_children)(const double* children, double* parents, const int* listed, int count);

  /// Writes the energy that switching releases, or 0 where `model` is given and leaves a barrier.
  /// Returns the largest.
  double (*descent_gains)(const SiteArrays& arrays, const BarrierModel* model, const Block& block,
                          double* out);

  /// Writes astroid_value() to within kAstroidAccuracy, and returns the largest. `weights` is
  /// 1/(mu B_k) [1/J], and an energy up to `negligible` [J] does not oppose a magnet.
  double (*astroid_values)(const SiteArrays& arrays, const Astroid& shape, Rows weights,
                           double negligible, bool in_plane, const Block& block, double* out);

  /// The first index from `begin` whose value reaches `level`, or `end`.
  int (*find_at_least)(const double* values, int begin, int end, double level);

  /// member_draw() for the first `count` members of a band.
  void (*member_draws)(uint64_t seed, uint64_t step, int band, int count, uint32_t* places,
                       uint32_t* lucks);

  /// Decides one band. `rows` point into the lattice, from the row above the band to the one below.
  PackedCounts (*packed_metropolis)(const PackedBatch& batch, int8_t* const* rows,
                                    const uint32_t* places, const uint32_t* lucks);

  FftKernels fft;
};

/// Relative error of Kernels::astroid_values, for exponents 2/beta and 2/gamma up to 20.
constexpr double kAstroidAccuracy = 1e-3;

}  // namespace hotspice
