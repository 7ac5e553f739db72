// The couplings of a small array as 32-bit integers.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "field/table/coupling_table.hpp"

namespace hotspice {

/// K in units of unit(), such that the sum of |K| over all sources of a site is at most kFullScale.
///
/// Targets are *slots*: the sites in their order, with rows that may be padded to whole groups.
/// While it fits the cache, each column of sources has a copy of its couplings without padding.
/// Otherwise all share the sliding table of their sublattice.
class CompactTable {
 public:
  /// `across` may be null. Both must outlive this.
  CompactTable(const Extent& extent, const CouplingTable& along, const CouplingTable* across);

  int row_slots() const { return row_slots_; }
  int slot(Site site) const { return site.row * row_slots_ + site.column; }
  Site site(int slot) const { return sites_[slot]; }
  /// Per group of slots, where its couplings lie after those of from().
  const std::vector<int>& group_offsets() const { return group_offsets_; }
  /// The couplings of a source to the first slot; null for a component that was not given.
  const int32_t* from(Site source, int component) const {
    const PaddedVector<int32_t>& values = values_[component];
    return values.empty() ? nullptr
                          : &values[column_starts_[source.column] - source.row * row_stride_];
  }
  /// All couplings of a component; from() points into them.
  std::span<const int32_t> values(int component) const { return values_[component]; }
  /// How far after each coupling its negative lies; 0 if the cache has no room for those.
  ptrdiff_t negation_offset() const { return negation_offset_; }
  /// 0 if all couplings are.
  double unit(int component) const { return units_[component]; }
  /// The table that it was rounded from.
  const CouplingTable& exact(int component) const { return *exact_[component]; }

 private:
  void fill(const Extent& extent, const CouplingTable& table, int component, bool sliding);

  std::array<const CouplingTable*, 2> exact_;
  int row_slots_;
  ptrdiff_t row_stride_, negation_offset_ = 0;
  std::vector<ptrdiff_t> column_starts_;  ///< from() for the sources of row 0
  std::vector<int> group_offsets_;
  std::vector<Site> sites_;  ///< per slot, which spares each event a division
  std::array<PaddedVector<int32_t>, 2> values_;
  std::array<double, 2> units_{};
};

}  // namespace hotspice
