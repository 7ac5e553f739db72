#include "dynamics/packed_bands.hpp"

#include <algorithm>
#include <cstring>

#include "physics/acceptance.hpp"

namespace hotspice {
namespace {

constexpr int kMargin =
    64;                   // bytes before the first subregion of a scratch row, keeping it aligned
constexpr int kHalo = 4;  // bytes of that margin which hold neighbours
constexpr int kMostNeighbours = 7;

}  // namespace

PackedBands::PackedBands(const System& system, const BatchGrid& grid)
    : extent_(system.extent()), kernels_(&system.kernels()) {
  layout_.members = grid.x.count;
  layout_.rows = grid.y.side;
  layout_.basis = grid.basis;
  layout_.stride = kMargin + (4 * layout_.members + 127) / 64 * 64;
}

std::optional<PackedBands> PackedBands::plan(const System& system, const BatchGrid& grid) {
  const SiteValues& applied = system.applied(kAlong);
  const bool uniform =
      system.beta().repeats() && applied.repeats() && (applied.zero() || system.moment().repeats());
  const bool dense = grid.x.side * grid.basis == 2 && grid.y.side * grid.basis <= 2 &&
                     !grid.x.whole() && !grid.y.whole();
  if (system.coupling() != nullptr || !uniform || !dense) return std::nullopt;
  PackedBands bands(system, grid);
  for (int row = 0; row < grid.y.side; ++row) {
    for (int q = 0; q < grid.basis; ++q) {
      if (!bands.add_plane(system, row, q)) return std::nullopt;
    }
  }
  bands.fill_limits(system);
  return bands;
}

bool PackedBands::add_plane(const System& system, int row, int q) {
  PackedPlane& plane = layout_.planes[layout_.plane_count++];
  plane = {row, 0, 0, {}};
  if (system.neighbours() == nullptr) return true;
  if (system.neighbours()->reach() > 1) return false;
  for (const bool friendly : {true, false}) {
    for (const Link& link : system.neighbours()->of(q)) {
      const double cosine = link.onto_start[kAlong];
      if (cosine == 0 || (cosine > 0) != friendly) continue;
      if (bond_cosine_ == 0) bond_cosine_ = std::abs(cosine);
      const int count = plane.friends + plane.foes;
      if (std::abs(cosine) != bond_cosine_ || count == kMostNeighbours) return false;
      plane.offsets[count] =
          link.bond.dy * layout_.stride + link.bond.dx * extent_.basis + link.bond.to - q;
      ++(friendly ? plane.friends : plane.foes);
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

template <class Visit>
void PackedBands::for_each_piece(int row, int column, int length, const Visit& visit) const {
  const int row_length = extent_.row_length();
  if (extent_.periodic) {
    row += row < 0 ? extent_.cells_y : 0;
    row -= row >= extent_.cells_y ? extent_.cells_y : 0;
  }
  if (row < 0 || row >= extent_.cells_y) return;
  const int turns = extent_.periodic ? 1 : 0;
  for (int turn = -turns; turn <= turns; ++turn) {
    const int start = column - turn * row_length;
    const int begin = std::max(start, 0);
    const int end = std::min(start + length, row_length);
    if (begin < end) visit(row * row_length + begin, begin - start, end - begin);
  }
}

PackedCounts PackedBands::run(int8_t* spins, const Batch& batch, int band, const uint32_t* places,
                              const uint32_t* lucks, PaddedVector<int8_t>& scratch,
                              std::vector<int>* switched) const {
  PackedBand work = layout_;
  const ptrdiff_t stride = work.stride;
  const int top = batch.grid.y.start(batch.origin_y, band);
  const int left = batch.origin_x * extent_.basis;
  scratch.resize((work.rows + 2) * stride);
  if (!extent_.periodic) std::fill(scratch.begin(), scratch.end(), 0);
  work.spins = scratch.data() + stride + kMargin;
  work.limits = limits_.data();

  // Copying the band straightens out the random shift and the edges.
  for (int row = -1; row <= work.rows; ++row) {
    for_each_piece(top + row, left - kHalo, 4 * work.members + kHalo,
                   [&](int index, int offset, int length) {
                     std::memcpy(work.spins + row * stride - kHalo + offset, spins + index, length);
                   });
  }
  const PackedCounts counts = kernels_->packed_metropolis(work, places, lucks);
  for (int row = 0; row < work.rows; ++row) {
    for_each_piece(top + row, left, 4 * work.members, [&](int index, int offset, int length) {
      const int8_t* decided = work.spins + row * stride + offset;
      for (int i = 0; switched != nullptr && i < length; ++i) {
        if (decided[i] != spins[index + i]) switched->push_back(index + i);
      }
      std::memcpy(spins + index, decided, length);
    });
  }
  return counts;
}

}  // namespace hotspice
