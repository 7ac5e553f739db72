// Looks up a BarrierTable for whole vectors of magnets.
#pragma once

#include <utility>

#include "physics/barrier.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

/// The members of one BarrierTable::Cell per lane.
template <class Vector>
struct Cells {
  Vector per_norm, per_energy, per_tilt, gap;
};

using OneCell = float __attribute__((vector_size(16)));

/// Every fourth cell from `index` on, side by side.
template <int kCount>
HOST_DEVICE auto joined_cells(const BarrierTable::Cell* cells, const uint32_t* index) {
  if constexpr (kCount == 1) {
    return load<OneCell>(cells + *index);
  } else {
    const auto lower = joined_cells<kCount / 2>(cells, index);
    const auto upper = joined_cells<kCount / 2>(cells, index + ptrdiff_t{2} * kCount);
    if constexpr (kCount == 2) {
      return __builtin_shufflevector(lower, upper, 0, 1, 2, 3, 4, 5, 6, 7);
    } else {
      return __builtin_shufflevector(lower, upper, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14,
                                     15);
    }
  }
}

/// Within each four lanes: two of `a` from `kFirst` on, `kStep` apart, and then the same of `b`.
template <int kFirst, int kStep, class Vector, int... kLane>
HOST_DEVICE Vector pairs_of(Vector a, Vector b, std::integer_sequence<int, kLane...> /*lanes*/) {
  return __builtin_shufflevector(
      a, b, (kLane / 4 * 4 + kFirst + kLane % 2 * kStep + kLane / 2 % 2 * sizeof...(kLane))...);
}

/// Loads whole cells and transposes them, which is quicker than a gather per member.
template <int kCount>
HOST_DEVICE auto cells_at(const BarrierTable::Cell* cells, const uint32_t* index) {
  constexpr std::make_integer_sequence<int, kCount> kAll;
  const auto row = [&](int first)
                       INLINE_LAMBDA { return joined_cells<kCount / 4>(cells, index + first); };
  const auto a = row(0), b = row(1), c = row(2), d = row(3);
  const auto ab_first = pairs_of<0, 1>(a, b, kAll), cd_first = pairs_of<0, 1>(c, d, kAll);
  const auto ab_last = pairs_of<2, 1>(a, b, kAll), cd_last = pairs_of<2, 1>(c, d, kAll);
  return Cells<decltype(row(0))>{
      pairs_of<0, 2>(ab_first, cd_first, kAll), pairs_of<1, 2>(ab_first, cd_first, kAll),
      pairs_of<0, 2>(ab_last, cd_last, kAll), pairs_of<1, 2>(ab_last, cd_last, kAll)};
}

/// The cells of the easier channel, from |E| and |t| in units of a cell, and the sign bit of E.
HOST_DEVICE Words cell_numbers(Floats along, Floats across, Floats energy) {
  const auto whole = [](Floats x)
                         INLINE_LAMBDA { return bits_as<Words>(__builtin_convertvector(x, Ints)); };
  constexpr int kBits = BarrierTable::kSideBits;
  // The mask keeps even a NaN within the table.
  return ((whole(along) | whole(across) << kBits) & (BarrierTable::kQuadrant - 1)) |
         bits_as<Words>(energy) >> 31 << 2 * kBits;
}

/// A lookup of the easier channel. It is made in two steps, which the loops take for many vectors
/// in turn, because the processor cannot overlap dependency chains as long as a whole one.
template <class Real>
struct Lookup {
  Real along, across, norm;  ///< |E|, |t| and the norm of BarrierTable
  uint32_t index[kWordLanes];
};

/// `reach` is BarrierTable::scale times the anisotropy, and `across` the size of the tilt.
HOST_DEVICE void locate(Lookup<Floats>& lookup, Floats reach, Floats across, Floats energy) {
  const auto along = bits_as<Floats>(bits_as<Words>(energy) & 0x7FFFFFFFU);
  const Floats norm = (reach + 1e-20F) + across + along, per_cell = BarrierTable::kToCell / norm;
  lookup.along = along;
  lookup.across = across;
  lookup.norm = norm;
  store(lookup.index, cell_numbers(along * per_cell, across * per_cell, energy));
}

HOST_DEVICE Floats lowest_barrier(const BarrierTable::Cell* cells, const Lookup<Floats>& lookup) {
  const auto cell = cells_at<kWordLanes>(cells, lookup.index);
  return cell.per_norm * lookup.norm +
         (cell.per_energy * lookup.along + cell.per_tilt * lookup.across);
}

/// `margin` is as for ranked_barrier().
HOST_DEVICE void locate(Lookup<Doubles>& lookup, const BarrierModel& model,
                        const BarrierTable& table, const Landscape<Doubles>& at, Doubles margin) {
  const Doubles energy = at.energy + margin, along = magnitude(energy);
  const Doubles across = larger(model.rho * (magnitude(at.energy_perp) + margin), Doubles{});
  const Doubles norm = (table.scale * at.anisotropy + 1e-300) + across + along;
  const Doubles per_cell = double{BarrierTable::kToCell} / norm;
  const auto narrowed = [&](Doubles x) INLINE_LAMBDA { return narrow(x * per_cell, Doubles{}); };
  const Floats signed_cells = narrowed(energy);
  lookup.along = along;
  lookup.across = across;
  lookup.norm = norm;
  store(lookup.index, cell_numbers(magnitude(signed_cells), narrowed(across), signed_cells));
}

/// Limits on the plain_barrier() of the easier channel.
struct BarrierLimits {
  Doubles low, high;
};

HOST_DEVICE BarrierLimits barrier_limits(const BarrierTable& table, const Lookup<Doubles>& lookup) {
  const auto cell = cells_at<(kLanes < 4 ? 4 : kLanes)>(table.cells, lookup.index);
  const auto wide = [](auto values) INLINE_LAMBDA {
    if constexpr (kLanes < 4) {
      return widen<0>(bits_as<Floats>(values));
    } else {
      return __builtin_convertvector(values, Doubles);
    }
  };
  const Doubles low = wide(cell.per_norm) * lookup.norm +
                      (wide(cell.per_energy) * lookup.along + wide(cell.per_tilt) * lookup.across);
  return {low, low + wide(cell.gap) * lookup.norm};
}

/// Limits on ranked_barrier() of the easier channel.
HOST_DEVICE BarrierLimits barrier_limits(const BarrierModel& model, const BarrierTable& table,
                                         const Landscape<Doubles>& at, Doubles margin) {
  Lookup<Doubles> lookup;
  locate(lookup, model, table, at, margin);
  const auto [low, high] = barrier_limits(table, lookup);
  const Doubles delta_e = -2.0 * (at.energy + margin);
  return {where_vanished(model.vanished, low, delta_e),
          where_vanished(model.vanished, high, delta_e)};
}

/// The lanes whose limits lie more than kTableSlack apart, unless they are too slow to end any
/// wait.
HOST_DEVICE auto too_loose(const BarrierLimits& limits, Doubles beta) {
  constexpr double kNever = 700;  // kT; see ends_in_time()
  return ((limits.high - limits.low) * beta > kTableSlack) & (limits.low * beta < kNever);
}

/// Replaces the `wanted` lanes of `barriers` by those of the law itself.
template <class Mask>
HOST_DEVICE Doubles with_exact_barriers(const BarrierModel& model, const Landscape<Doubles>& at,
                                        Doubles margin, Mask wanted, Doubles barriers) {
  if (__builtin_expect(!any(wanted), 1)) return barriers;
  const Doubles tilt = smaller(-model.rho * (magnitude(at.energy_perp) + margin), Doubles{});
  for (int lane = 0; lane < kLanes; ++lane) {
    if (wanted[lane]) {
      barriers[lane] = channel_barrier<double>(model, at.anisotropy[lane], tilt[lane],
                                               -2 * (at.energy[lane] + margin[lane]));
    }
  }
  return barriers;
}

/// A lower limit on the barrier of the easier channel, or an upper one if `kUpper`, which is not
/// too_loose().
template <bool kUpper>
HOST_DEVICE Doubles tabulated_barrier(const BarrierModel& model, const BarrierTable& table,
                                      const Landscape<Doubles>& at, Doubles margin) {
  const BarrierLimits limits = barrier_limits(model, table, at, margin);
  return with_exact_barriers(model, at, margin, too_loose(limits, at.beta),
                             kUpper ? limits.high : limits.low);
}

}  // namespace
}  // namespace hotspice
