#include "dynamics/metropolis/packed_bands.hpp"

#include <algorithm>

#include "physics/acceptance.hpp"

namespace hotspice {
namespace {

// Bytes before the first subregion of a scratch row, which keep it aligned.
constexpr int kMargin = 64;
constexpr int kHalo = 4;  // bytes of kMargin that hold neighbours
constexpr int kMostNeighbours = 7;

}  // namespace

PackedBands::PackedBands(const System& system, const BatchGrid& grid)
    : extent_(system.extent()), kernels_(&system.kernels()) {
  layout_.members = grid.x.count;
  layout_.rows = grid.y.side;
  layout_.basis = grid.basis;
  layout_.stride = kMargin + (std::max(4 * layout_.members, extent_.row_length()) + 127) / 64 * 64;
}

std::unique_ptr<PackedBands> PackedBands::plan(const System& system, const BatchGrid& grid) {
  const SiteValues& applied = system.applied(kAlong);
  const bool uniform =
      system.beta().repeats() && applied.repeats() && (applied.zero() || system.moment().repeats());
  const bool dense = grid.x.side * grid.basis == 2 && grid.y.side * grid.basis <= 2 &&
                     !grid.x.whole() && !grid.y.whole();
  if (!uniform || !dense) return nullptr;
  PackedBands bands(system, grid);
  for (int row = 0; row < grid.y.side; ++row) {
    for (int q = 0; q < grid.basis; ++q) {
      if (!bands.add_plane(system, row, q)) return nullptr;
    }
  }
  bands.fill_limits(system);
  return std::make_unique<PackedBands>(bands);
}

bool PackedBands::add_plane(const System& system, int row, int q) {
  PackedPlane& plane = layout_.planes[row + q];
  plane = {row, 0, 0, {}};
  if (system.neighbours() == nullptr) return true;
  if (system.neighbours()->reach() > 1) return false;
  for (const bool is_ferro : {true, false}) {
    for (const Link& link : system.neighbours()->of(q)) {
      const double cosine = link.onto_start[kAlong];
      if (cosine == 0 || (cosine > 0) != is_ferro) continue;
      if (bond_cosine_ == 0) bond_cosine_ = std::abs(cosine);
      const int count = plane.ferro + plane.antiferro;
      if (std::abs(cosine) != bond_cosine_ || count == kMostNeighbours) return false;
      plane.offsets[count] =
          link.bond.dy * layout_.stride + link.bond.dx * extent_.basis + link.bond.to - q;
      ++(is_ferro ? plane.ferro : plane.antiferro);
    }
  }
  return true;
}

void PackedBands::fill_limits(const System& system) {
  for (int q = 0; q < extent_.basis; ++q) {
    const Site site{0, q};
    const double zeeman = -system.moment()[site] * system.applied(kAlong)[site];
    for (const int spin : {1, -1}) {
      for (int sum = -kMostNeighbours; sum <= kMostNeighbours; ++sum) {
        const double upward = zeeman - system.exchange() * (bond_cosine_ * sum);
        limits_[32 * q + (spin < 0 ? 16 : 0) + 8 + sum] =
            acceptance_limit(-2 * spin * system.beta()[site] * upward);
      }
    }
  }
}

int PackedBands::find_pieces(int left, int offset, int length, PackedPiece* pieces) const {
  int count = 0;
  const int turns = extent_.periodic ? 1 : 0;
  for (int turn = -turns; turn <= turns; ++turn) {
    const int start = left + offset - turn * extent_.row_length();
    const int begin = std::max(start, 0);
    const int end = std::min(start + length, extent_.row_length());
    if (begin < end) pieces[count++] = {begin, offset + begin - start, end - begin};
  }
  return count;
}

PackedBatch PackedBands::begin(const Batch& batch, PaddedVector<int8_t>& scratch) const {
  PackedBatch packed = layout_;
  const int left = batch.origin_x * extent_.basis;
  packed.read_count = find_pieces(left, -kHalo, 4 * packed.members + kHalo, packed.read);
  packed.written_count = find_pieces(left, 0, 4 * packed.members, packed.written);
  // Scratch holds the band's copy with a row on either side, two rows of decided spins, and a row
  // of zeros for beyond an open edge.
  const ptrdiff_t stride = packed.stride;
  scratch.assign((packed.rows + 5) * stride, 0);
  packed.copy = scratch.data() + stride + kMargin;
  packed.decided = packed.copy + (packed.rows + 1) * stride;
  packed.limits = limits_.data();
  return packed;
}

PackedCounts PackedBands::run(const PackedBatch& packed, int8_t* spins, int top,
                              const uint32_t* places, const uint32_t* variates,
                              std::vector<int>* switched) const {
  const ptrdiff_t stride = packed.stride;
  int8_t* rows[4] = {};
  for (int i = 0; i < packed.rows + 2; ++i) {
    int row = top + i - 1;
    if (extent_.periodic && row < 0) row += extent_.cells_y;
    if (extent_.periodic && row >= extent_.cells_y) row -= extent_.cells_y;
    rows[i] = row >= 0 && row < extent_.cells_y ? spins + extent_.index({row, 0})
                                                : packed.decided + 2 * stride;
  }
  const PackedCounts counts = kernels_->packed_metropolis(packed, rows, places, variates);
  for (int row = 0; switched != nullptr && row < packed.rows; ++row) {
    for (const PackedPiece& piece : std::span(packed.written, packed.written_count)) {
      for (int i = 0; i < piece.length; ++i) {
        const ptrdiff_t place = row * stride + piece.offset + i;
        if (packed.decided[place] == packed.copy[place]) continue;
        switched->push_back(static_cast<int>(rows[row + 1] - spins) + piece.column + i);
      }
    }
  }
  return counts;
}

}  // namespace hotspice
