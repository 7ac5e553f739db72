// The hot loops, as a table of functions per instruction set. All sets round alike, except in the
// order of horizontal sums. Any array passed here must be a PaddedVector: loops read past the end.
#pragma once

#include <cstddef>
#include <cstdint>

#include "lattice/window.hpp"
#include "physics/pair_energy.hpp"
#include "physics/philox.hpp"
#include "physics/rate_factors.hpp"
#include "physics/site_arrays.hpp"
#include "simd/fft_layout.hpp"
#include "simd/particle_layout.hpp"
#include "simd/rough_astroid.hpp"
#include "simd/small_layout.hpp"

namespace hotspice {

/// Children per node of a sum tree.
constexpr int kFanOut = 32;

/// The input of residual_sum(): one site, and the pending switches. Those outside its window count.
struct ResidualSum {
  const int* rows;  ///< per pending switch: cell row, cell column, table offset and moment change
  const int* cells;
  const int* offsets;
  const double* changes;
  int count;
  const double*
      tables[2];  ///< per component, the site's entry for source 0 in its own cell; or null
  int nothing;    ///< an offset at which `tables` hold zero
  int table_stride, basis;
  int row, cell;
  Window window;
};

/// Point dipoles between open edges, whose law takes less time to compute than to look up.
struct DipoleLaw {
  double strength;  ///< the prefactor times mu0/(4 pi) [T m/A]
  double inertia;   ///< [m^2]
  bool in_plane;
};

/// Changes of moment [A m^2] at positions [m]. Out of plane, `moment_x` is along the axes.
struct DipoleList {
  const double *x, *y, *moment_x, *moment_y;
  const int *rows, *cells;
  int count;
};

/// How far the sums of K mu of some watched magnets have drifted [T], in two components.
struct Drifts {
  double *x, *y;
  int count;
};

/// One plane of a packed band: the magnets of one row and one sublattice.
struct PackedPlane {
  int row;
  int ferro, antiferro;  ///< neighbours coupled with a positive and a negative sign
  int offsets[8];        ///< in bytes from the magnet: ferro, then antiferro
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

/// The couplings of one point dipole to all sites of a lone cell, with a decay as 1/r^3.
struct DipoleRow {
  const double *x, *y, *z;                 ///< of the targets [m]
  const double *axis_x, *axis_y, *axis_z;  ///< on which the field is projected there
  int count;
  Vector3 place, axis;  ///< of the source
  Vector2 shift;        ///< of the targets, for a periodic image [m]
  Vector2 box;          ///< pairs count if they are closer than this on both axes [m]
  double prefactor, inertia, squared_contact, squared_cutoff;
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

  /// Whether any of `rows` x `length` counts is above its limit. Rows are padded by a vector.
  bool (*any_above)(const uint32_t* counts, const uint32_t* limits, int stride, int rows,
                    int length);

  Vector2 (*residual_sum)(const ResidualSum& sum);

  /// The sum of K mu [T], along x and y, at `place` [m] from the sources outside `near`, a block of
  /// cells.
  Vector2 (*dipole_sum)(const DipoleLaw& law, const DipoleList& sources, Vector2 place,
                        const Block& near);

  /// Adds to each drift the field of a change of `moment` at `place`, except at `place` itself.
  void (*dipole_drift)(const DipoleLaw& law, const double* x, const double* y, const Drifts& drifts,
                       Vector2 place, Vector2 moment);

  /// Lists in `found` the slots whose drift exceeds their margin less `spent`, and counts them.
  int (*find_drifted)(const Drifts& drifts, const double* drift_margins, double spent, int* found);

  /// The sum of s_i times energy_share() over a block.
  double (*total_energy)(const SiteArrays& arrays, const Block& block);

  /// Writes log2 of the easier channel's rate, as high as an error of `field_margin` [T] in the
  /// fields could make it, and -inf on empty sites. Returns the largest. `rate_factors` may be
  /// null.
  double (*log_rates)(const SiteArrays& arrays, const BarrierModel& model,
                      const RateFactors* rate_factors, double field_margin, const Block& block,
                      double* out);

  /// Replaces x by an upper bound on 2^(x - reference) that is at most 6.2% too high.
  void (*exponentiate)(double* values, int count, double reference);

  /// log_rates and exponentiate in one pass.
  void (*rate_bounds)(const SiteArrays& arrays, const BarrierModel& model,
                      const RateFactors* rate_factors, double field_margin, const Block& block,
                      double reference, double* out);

  /// Sums kFanOut children into each listed parent.
  void (*sum_children)(const double* children, double* parents, const int* listed, int count);

  /// Writes into each listed parent the largest of its kFanOut children.
  void (*largest_children)(const double* children, double* parents, const int* listed, int count);

  /// Writes into each listed parent the sum of its children's weights, in units of 2^ceil(its
  /// largest). A child weighs `weights` times 2^ceil(logarithm), or without `weights` an upper
  /// bound on 2^logarithm, as in exponentiate. The terms of the last sum go to `terms`.
  void (*weigh_children)(const double* logarithms, const double* weights, const double* largest,
                         double* parents, const int* listed, int count, double* terms);

  /// Writes released_energy(), with `field_margin` [T] as in log_rates, and returns the largest. A
  /// null `model` ignores barriers.
  double (*descent_gains)(const SiteArrays& arrays, const BarrierModel* model, double field_margin,
                          const Block& block, double* out);

  /// Writes a limit on astroid_value(), with `field_margin` [T] as in log_rates, and returns the
  /// largest. With a zero margin, the limit is `shape.level` or less, or infinite, or too high by
  /// `shape.accuracy` at most. `weights` is 1/(mu B_k) [1/J], and an energy up to `negligible` [J]
  /// does not oppose a magnet.
  double (*astroid_values)(const SiteArrays& arrays, const RoughAstroid& shape, Rows weights,
                           double negligible, bool in_plane, double field_margin,
                           const Block& block, double* out);

  /// The first index from `begin` whose value reaches `level`, or `end`.
  int (*find_at_least)(const double* values, int begin, int end, double level);

  /// member_draw() for the first `count` members of a band.
  void (*member_draws)(uint64_t seed, uint64_t step, int band, int count, uint32_t* places,
                       uint32_t* variates);

  /// Decides one band. `rows` point into the lattice, from the row above the band to the one below.
  PackedCounts (*packed_metropolis)(const PackedBatch& batch, int8_t* const* rows,
                                    const uint32_t* places, const uint32_t* variates);

  /// Adds PairLaw's couplings, bit for bit, to `out`. Returns how many targets touch the source.
  int (*dipole_row)(const DipoleRow& row, double* out);

  FftKernels fft;
  ParticleKernels particles;
  SmallKernels small_neel;
};

}  // namespace hotspice
