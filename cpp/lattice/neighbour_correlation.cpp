// The neighbour correlation: the mean over magnets of s_i times the mean s_j of their neighbours.
#include <algorithm>
#include <bit>
#include <cstring>

#include "lattice/neighbours.hpp"

namespace hotspice {
namespace {

/// Sums of s_i s_j in whole numbers, by how many neighbours magnet i has.
struct Tally {
  double mean() const {
    double total = 0;
    for (size_t count = 1; count < products.size(); ++count)
      total += static_cast<double>(products[count]) / static_cast<double>(count);
    return magnets == 0 ? 0 : total / static_cast<double>(magnets);
  }

  std::vector<int64_t> products;
  int64_t magnets = 0;
};

/// Sixteen bytes, which every instruction set has.
using Chunk = int8_t __attribute__((vector_size(16)));
constexpr int kChunk = sizeof(Chunk);

Chunk chunk_at(const int8_t* address) {
  Chunk chunk;
  std::memcpy(&chunk, address, sizeof chunk);
  return chunk;
}

int sum_of(Chunk chunk) {
  int total = 0;
  for (int lane = 0; lane < kChunk; ++lane) total += chunk[lane];
  return total;
}

/// Copies a row with `halo` cells on each side, which wrap round or stay empty.
void copy_with_halo(const Extent& extent, const int8_t* row, int halo, int8_t* out) {
  const ptrdiff_t margin = ptrdiff_t{halo} * extent.basis;
  std::memcpy(out + margin, row, extent.row_length());
  if (!extent.periodic) return;
  std::memcpy(out, row + extent.row_length() - margin, margin);
  std::memcpy(out + margin + extent.row_length(), row, margin);
}

/// Tallies a band of rows with halos, in which a bond is a constant offset. `own` is -1 where a
/// site of the sublattice with these `offsets` lies, and 0 at the other bytes of the band.
void tally_band(const int8_t* band, const int8_t* own, int length, std::span<const int> offsets,
                Tally& tally) {
  const auto most = static_cast<int8_t>(offsets.size());
  const int per_round = 127 / most * kChunk;  // so that no byte overflows
  for (int first = 0; first < length; first += per_round) {
    Chunk products{}, magnets{};
    for (int place = first; place < std::min(first + per_round, length); place += kChunk) {
      Chunk sums{}, counts{};
      for (const int offset : offsets) {
        const Chunk others = chunk_at(band + place + offset);
        sums += others;
        counts += others & 1;
      }
      const Chunk spins = chunk_at(band + place) & chunk_at(own + place);
      const Chunk reversed = spins < 0, present = spins != 0, whole = counts == most;
      const Chunk product = (sums ^ reversed) - reversed;
      products += product & present & whole;
      magnets -= present & whole;
      const Chunk rest = present & ~whole & (counts != 0);
      uint64_t halves[2];
      std::memcpy(halves, &rest, sizeof halves);
      for (int half = 0; half < 2; ++half) {  // Magnets at an edge or beside a vacancy are few.
        for (uint64_t bits = halves[half] & 0x0101010101010101; bits != 0; bits &= bits - 1) {
          const int lane = 8 * half + std::countr_zero(bits) / 8;
          tally.products[counts[lane]] += product[lane];
          ++tally.magnets;
        }
      }
    }
    tally.products[most] += sum_of(products);
    tally.magnets += sum_of(magnets);
  }
}

void tally_by_bytes(const Neighbours& neighbours, const Extent& extent, const int8_t* spins,
                    Tally& tally) {
  const int halo = neighbours.reach();
  const int stride = (extent.cells_x + 2 * halo) * extent.basis;
  const int rows = std::min(extent.cells_y, std::max(1, 16'000 / stride));
  // A row more than the halo on each side, and a chunk, keep all offsets within the copy.
  std::vector<int8_t> copy(static_cast<size_t>(rows + 2 * halo + 2) * stride + kChunk, 0);
  int8_t* band = copy.data() + ptrdiff_t{halo + 1} * stride;
  std::vector<int8_t> own(static_cast<size_t>(rows) * stride + kChunk);
  std::vector<int> offsets;
  for (int q = 0; q < extent.basis; ++q) {
    offsets.clear();
    for (const Link& link : neighbours.of(q))
      offsets.push_back(link.bond.dy * stride + link.bond.dx * extent.basis + link.bond.to - q);
    if (offsets.empty()) continue;
    std::fill_n(own.begin(), stride, 0);
    for (int cell = halo; cell < halo + extent.cells_x; ++cell) own[cell * extent.basis + q] = -1;
    for (ptrdiff_t row = 1; row < rows; ++row) std::memcpy(&own[row * stride], own.data(), stride);
    for (int top = 0; top < extent.cells_y; top += rows) {
      const int count = std::min(rows, extent.cells_y - top);
      for (int row = -halo; row < count + halo; ++row) {
        int source = top + row;
        if (extent.periodic)
          source += source < 0 ? extent.cells_y : source >= extent.cells_y ? -extent.cells_y : 0;
        int8_t* out = band + ptrdiff_t{row} * stride;
        if (source < 0 || source >= extent.cells_y) {
          std::fill_n(out, stride, 0);
        } else {
          copy_with_halo(extent, spins + extent.index({source, 0}), halo, out);
        }
      }
      std::fill_n(own.begin() + ptrdiff_t{count} * stride, kChunk, 0);
      tally_band(band, own.data(), count * stride, offsets, tally);
    }
  }
}

void tally_by_sites(const Neighbours& neighbours, const Extent& extent, const int8_t* spins,
                    Tally& tally) {
  for (Site site{0, 0}; site.row < extent.cells_y; ++site.row) {
    for (site.column = 0; site.column < extent.row_length(); ++site.column) {
      int sum = 0;
      int count = 0;
      neighbours.for_each(site, [&](const Link&, Site end) {
        sum += spins[extent.index(end)];
        count += spins[extent.index(end)] & 1;
      });
      const int8_t own = spins[extent.index(site)];
      tally.products[count] += int64_t{own} * sum;
      tally.magnets += own != 0 && count > 0 ? 1 : 0;
    }
  }
}

}  // namespace

double Neighbours::correlation(const int8_t* spins) const {
  Tally tally{std::vector<int64_t>(most_per_site_ + 1)};
  const bool by_bytes = extent_.basis <= 8 && most_per_site_ < 64 &&
                        std::endian::native == std::endian::little &&
                        reach_ <= std::min(extent_.cells_x, extent_.cells_y);
  (by_bytes ? tally_by_bytes : tally_by_sites)(*this, extent_, spins, tally);
  return tally.mean();
}

}  // namespace hotspice
