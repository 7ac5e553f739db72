#pragma once

#include <array>
#include <memory>

#include "field/system.hpp"
#include "lattice/batch_grid.hpp"

namespace hotspice {

/// Metropolis-Hastings on spins stored as bytes, one member of a batch per SIMD lane. A table of
/// acceptance_limit() by spin and neighbour sum replaces the energies. It needs the densest
/// batches, uniform parameters, and exchange bonds of one strength.
class PackedBands {
 public:
  /// Null if the system or the grid does not qualify.
  static std::unique_ptr<PackedBands> plan(const System& system, const BatchGrid& grid);

  /// Lays a batch out in one thread's `scratch`.
  PackedBatch begin(const Batch& batch, PaddedVector<int8_t>& scratch) const;

  /// Decides the band from row `top`. Switched sites are appended to `switched`, unless it is null.
  PackedCounts run(const PackedBatch& packed, int8_t* spins, int top, const uint32_t* places,
                   const uint32_t* variates, std::vector<int>* switched) const;

 private:
  PackedBands(const System& system, const BatchGrid& grid);

  bool add_plane(const System& system, int row, int q);
  void fill_limits(const System& system);

  /// Lists the parts of `length` columns, from `offset` after `left`, that exist after wrapping.
  int find_pieces(int left, int offset, int length, PackedPiece* pieces) const;

  Extent extent_;
  const Kernels* kernels_;
  PackedBatch layout_{};
  double bond_cosine_ = 0;
  std::array<uint32_t, 64> limits_{};
};

}  // namespace hotspice
