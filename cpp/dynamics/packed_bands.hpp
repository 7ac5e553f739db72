#pragma once

#include <array>
#include <optional>

#include "field/system.hpp"
#include "lattice/batch_grid.hpp"

namespace hotspice {

/// Metropolis on bytes, a whole vector of members at a time, with a table in place of energies.
/// It needs the densest batches, uniform parameters, and exchange bonds of one strength.
class PackedBands {
 public:
  /// Empty if the system or the grid does not qualify.
  static std::optional<PackedBands> plan(const System& system, const BatchGrid& grid);

  /// Decides one band. Switched sites are appended to `switched`, unless that is null.
  PackedCounts run(int8_t* spins, const Batch& batch, int band, const uint32_t* places,
                   const uint32_t* lucks, PaddedVector<int8_t>& scratch,
                   std::vector<int>* switched) const;

 private:
  PackedBands(const System& system, const BatchGrid& grid);

  bool add_plane(const System& system, int row, int q);
  void fill_limits(const System& system);

  /// Calls visit(index in the lattice, offset, length) for the parts of a stretch of a row that
  /// exist, after wrapping.
  template <class Visit>
  void for_each_piece(int row, int column, int length, const Visit& visit) const;

  Extent extent_;
  const Kernels* kernels_;
  PackedBand layout_{};
  double bond_cosine_ = 0;
  std::array<uint32_t, 64> limits_{};
};

}  // namespace hotspice
