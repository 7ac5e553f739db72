#include "field/table/compact_table.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "lattice/window.hpp"
#include "simd/small_layout.hpp"
#include "support/memory.hpp"

namespace hotspice {
namespace {

constexpr double kCachedBytes = 1.2e6;

int groups_for(int slots) { return (slots + kGroupSlots - 1) / kGroupSlots; }

/// A bound on the sum of |K| over all sources of any one site.
double largest_sum(const Extent& extent, const CouplingTable& table) {
  std::vector<double> sums(extent.basis, 0.0);
  for (int source = 0; source < extent.basis; ++source) {
    for_each_offset(extent, kEverywhere, [&](int dy, int dx) {
      const double* couplings = table.at(source, dy, dx);
      for (int target = 0; target < extent.basis; ++target)
        sums[target] += std::abs(couplings[target]);
    });
  }
  return *std::max_element(sums.begin(), sums.end());
}

}  // namespace

CompactTable::CompactTable(const Extent& extent, const CouplingTable& along,
                           const CouplingTable* across)
    : exact_{&along, across} {
  const int length = extent.row_length();
  const ptrdiff_t rows = 2 * extent.cells_y - 1;
  const double bytes =
      sizeof(float) * (across != nullptr ? 2.0 : 1.0) * length * length * static_cast<double>(rows);
  const bool sliding = bytes > kCachedBytes && extent.cells_x > 1;
  if (!sliding) require_memory(bytes, "the coupling table");
  row_slots_ = sliding ? groups_for(length) * kGroupSlots : length;
  row_stride_ = sliding ? along.row_stride() : length;
  for (int column = 0; column < length; ++column) {
    column_starts_.push_back(sliding
                                 ? along.at(extent.sublattice(column), 0, -extent.cell(column)) -
                                       along.values().data()
                                 : (column * rows + extent.cells_y - 1) * length);
  }
  for (int slot = 0; slot < extent.cells_y * row_slots_; ++slot)
    sites_.push_back({slot / row_slots_, slot % row_slots_});
  for (int group = 0; group < groups_for(extent.cells_y * row_slots_); ++group) {
    const Site first = site(group * kGroupSlots);
    group_offsets_.push_back(static_cast<int>(first.row * row_stride_ + first.column));
  }
  if (!sliding && 4 * bytes < kCachedBytes) negation_offset_ = rows * length * length;
  fill(extent, along, kAlong, sliding);
  if (across != nullptr) fill(extent, *across, kAcross, sliding);
}

void CompactTable::fill(const Extent& extent, const CouplingTable& table, int component,
                        bool sliding) {
  const double sum = largest_sum(extent, table);
  units_[component] = sum > 1e-290 ? sum / kFullScale : 0;
  const double inverse = units_[component] > 0 ? 1 / units_[component] : 0;
  const auto narrowed = [inverse](double coupling) {
    return static_cast<int32_t>(coupling * inverse);
  };
  PaddedVector<int32_t>& values = values_[component];
  if (sliding) {
    values.resize(table.values().size());
    std::transform(table.values().begin(), table.values().end(), values.begin(), narrowed);
    return;
  }
  const int length = extent.row_length();
  values.resize(static_cast<size_t>(length) * length * (2 * extent.cells_y - 1));
  for (int column = 0; column < length; ++column) {
    for (int dy = 1 - extent.cells_y; dy < extent.cells_y; ++dy) {
      const double* row = table.at(extent.sublattice(column), dy, -extent.cell(column));
      std::transform(row, row + length, &values[column_starts_[column] + dy * row_stride_],
                     narrowed);
    }
  }
  values.resize(values.size() + negation_offset_);
  std::transform(values.begin(), values.begin() + negation_offset_, values.end() - negation_offset_,
                 std::negate<>());
}

}  // namespace hotspice
