// The loops of the Neel kernel for small arrays. simd/small_layout.hpp explains their data.
#pragma once

#include "simd/batch_loops.hpp"
#include "simd/kernels.hpp"
#include "simd/table_loops.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

constexpr int kGroupParts = kGroupSlots / kWordLanes;
// A float sum of n terms is at most n 2^-24 too low. Each level of sums is enlarged by more than
// that, so that it covers all of its terms, however small they are.
constexpr double kBlockExcess = 1 + 0x1p-20;
constexpr double kLaneExcess = 1 + 0x1p-16;
static_assert(kBlockGroups == 8 && kMostGroups / kBlockGroups <= 128);

/// What a pass adds. With the largest moment, a switch needs no conversion to floats.
enum class Change : uint8_t { kNone, kUp, kDown, kScaled };

HOST_DEVICE Change kind_of(float factor) {
  return factor == 1 ? Change::kUp : factor == -1 ? Change::kDown : Change::kScaled;
}

/// Slots beyond the end of a row collect other entries of the table, and may wrap round.
template <Change kChange>
HOST_DEVICE Ints with_switch(Ints fields, const int32_t* couplings, float factor) {
  Ints change = load<Ints>(couplings);
  if constexpr (kChange == Change::kScaled)
    change = __builtin_convertvector(__builtin_convertvector(change, Floats) * factor, Ints);
  const auto before = bits_as<Words>(fields);
  const auto step = bits_as<Words>(change);
  return bits_as<Ints>(kChange == Change::kDown ? before - step : before + step);
}

/// Reverses the sign of one value. A whole vector is stored, so that the next load need not wait.
HOST_DEVICE void negate(float* values, int slot) {
  float* first = values + (slot & -kWordLanes);
  const auto vector = load<Floats>(first);
  store(first, lane_numbers<Ints>() == slot % kWordLanes ? -vector : vector);
}

/// ln x for normal, positive x, to a few roundings: 2 artanh((m - 1)/(m + 1)) of the mantissa m.
HOST_DEVICE Doubles natural_log(Doubles x) {
  constexpr uint64_t kRootHalf = 0x3FE6A09E667F3BCD, kOne = 0x3FF0000000000000,
                     kMantissa = (uint64_t{1} << 52) - 1;
  const Longs shifted = bits_as<Longs>(x) + (kOne - kRootHalf);
  const Doubles exponent =
      bits_as<Doubles>(shifted >> 52 | bits_as<uint64_t>(0x1p52)) - (0x1p52 + 1023);
  const auto mantissa = bits_as<Doubles>((shifted & kMantissa) + kRootHalf);
  const Doubles s = (mantissa - 1.0) / (mantissa + 1.0);
  const Doubles z = s * s;
  const Doubles w = z * z;
  const Doubles even = 1.0 + w * (1.0 / 5 + w * (1.0 / 9 + w * (1.0 / 13 + w * (1.0 / 17))));
  const Doubles odd = 1.0 / 3 + w * (1.0 / 7 + w * (1.0 / 11 + w * (1.0 / 15 + w * (1.0 / 19))));
  return exponent * (1 / kLog2E) + 2.0 * s * (even + z * odd);
}

/// open_unit() of the low words.
HOST_DEVICE Doubles open_units(Longs high, Longs low) {
  const Longs digits = (high & 0xFFFFFFFFU) << 20 | (low & 0xFFFFFFFFU) >> 12;
  return bits_as<Doubles>(digits | bits_as<uint64_t>(1.0)) - (1 - 0x1p-53);
}

inline void small_draw(uint64_t seed, uint64_t first, SmallDraws& draws) {
  for (int lane = 0; lane < SmallDraws::kCount; lane += kLanes) {
    const Longs steps = lane_numbers<Longs>() + (first + lane);
    PhiloxLanes block{Longs{}, Longs{}, steps,
                      steps >> 32 | draw_counter(Purpose::kNeel, 0, 0, 0).d};
#pragma GCC unroll 10
    for (uint64_t round = 0; round < kPhiloxRounds; ++round) block.mix(seed, round);
    store(draws.waits + lane, -natural_log(open_units(block.a, block.d << 20)));
    store(draws.picks + lane, open_units(block.b, block.d));
    store(draws.variates + lane, open_units(block.c, Longs{}));
  }
}

HOST_DEVICE Floats weights_of(Ints logs, int32_t bias) {
  return bits_as<Floats>(weight_bits<Words>(logs, bias));
}

template <Change kChange>
void add_with(const SmallArrays& shared, const SmallSwitch& change) {
  const SmallArrays arrays = shared;
  const float factor = change.factor;
  for (int component = 0; component < 2 && arrays.fields[component] != nullptr; ++component) {
    int32_t* fields = arrays.fields[component];
    const int32_t* row = change.couplings[component];
    for (int group = 0; group < arrays.groups; ++group) {
      const int32_t* couplings = row + arrays.table_offsets[group];
      for (int lane = 0; lane < kGroupSlots; lane += kWordLanes, fields += kWordLanes)
        store(fields, with_switch<kChange>(load<Ints>(fields), couplings + lane, factor));
    }
  }
}

inline void small_add(const SmallArrays& arrays, const SmallSwitch& change) {
  constexpr decltype(&add_with<Change::kUp>) kAdders[] = {
      nullptr, add_with<Change::kUp>, add_with<Change::kDown>, add_with<Change::kScaled>};
  kAdders[static_cast<int>(kind_of(change.factor))](arrays, change);
}

/// Sums the weights of logs_at(group, first lane) by block and by place in a group.
template <class LogsAt>
HOST_DEVICE void sum_weights(const SmallArrays& arrays, SmallSums& sums, const LogsAt& logs_at) {
  const int32_t bias = sums.bias;
  Floats totals[kGroupParts] = {};
  Ints largest = Ints{} + static_cast<int32_t>(kNeverSwitches);
  float* block_sums = arrays.block_sums;
  for (int first = 0; first < arrays.groups; first += kBlockGroups) {
    const int end = smaller(first + kBlockGroups, arrays.groups);
    Floats block[kGroupParts] = {};
    for (int group = first; group < end; ++group) {
#pragma GCC unroll 4
      for (int part = 0; part < kGroupParts; ++part) {
        const Ints logs = logs_at(group, part * kWordLanes);
        largest = larger(largest, logs);
        block[part] += weights_of(logs, bias);
      }
    }
#pragma GCC unroll 4
    for (int part = 0; part < kGroupParts; ++part, block_sums += kWordLanes) {
      store(block_sums, block[part]);
      totals[part] += block[part];
    }
  }
  sums.largest = lane_max<int32_t>(largest);
  // The same additions in the same order on every instruction set: within eights, and then across.
  using Eight = double __attribute__((vector_size(64)));
  using EightFloats = float __attribute__((vector_size(32)));
  EightFloats halves[2];
  std::memcpy(halves, totals, sizeof halves);
  double before = 0;
#pragma GCC unroll 2
  for (ptrdiff_t half = 0; half < 2; ++half) {
    Eight ends = __builtin_convertvector(halves[half], Eight) * kLaneExcess;
    ends += __builtin_shufflevector(ends, Eight{}, 8, 0, 8, 2, 8, 4, 8, 6);
    ends += __builtin_shufflevector(ends, Eight{}, 8, 8, 1, 1, 8, 8, 5, 5);
    ends += __builtin_shufflevector(ends, Eight{}, 8, 8, 8, 8, 3, 3, 3, 3);
    if (half > 0) ends += before;
    std::memcpy(sums.ends + SmallSums::kLead + 8 * half, &ends, sizeof ends);
    before = ends[7];
  }
}

inline void small_reweigh(const SmallArrays& shared, SmallSums& sums) {
  const SmallArrays arrays = shared;
  sum_weights(arrays, sums, [&](ptrdiff_t group, int lane) INLINE_LAMBDA {
    return load<Ints>(arrays.logs + group * kGroupSlots + lane);
  });
}

template <Change kChange, bool kTwoChannels, bool kOffsets, bool kTabulated = false>
void pass_with(const SmallArrays& shared, const SmallSwitch* given, SmallSums& sums) {
  const SmallArrays arrays = shared;  // A local copy cannot alias what is stored.
  constexpr bool kSwitch = kChange != Change::kNone;
  const SmallSwitch change = kSwitch ? *given : SmallSwitch{};
  if constexpr (kSwitch) negate(arrays.slope, change.slot);
  if constexpr (kSwitch && kOffsets) negate(arrays.offsets[kAlong], change.slot);
  if constexpr (kSwitch && kOffsets && kTwoChannels) negate(arrays.offsets[kAcross], change.slot);
  const Floats cap = arrays.cap - Floats{};
  const auto reach_per_base = static_cast<float>(-arrays.table.scale);
  struct Energies {
    Floats energy, tilt;  ///< the second as a size
  };
  const auto energies_at = [&](int group, int lane) INLINE_LAMBDA {
    const int slot = group * kGroupSlots + lane;
    const int in_table = kSwitch ? arrays.table_offsets[group] + lane : 0;
    const auto field = [&](int component) INLINE_LAMBDA {
      Ints values = load<Ints>(arrays.fields[component] + slot);
      if constexpr (kSwitch) {
        values =
            with_switch<kChange>(values, change.couplings[component] + in_table, change.factor);
        store(arrays.fields[component] + slot, values);
      }
      return __builtin_convertvector(values, Floats);
    };
    const auto slope = load<Floats>(arrays.slope + slot);
    Floats energy = slope * field(kAlong);
    if constexpr (kOffsets) energy += load<Floats>(arrays.offsets[kAlong] + slot);
    Floats tilt{};
    if constexpr (kTwoChannels) {
      tilt = slope * arrays.across_factor * field(kAcross);
      if constexpr (kOffsets) tilt += load<Floats>(arrays.offsets[kAcross] + slot);
      tilt = bits_as<Floats>(bits_as<Words>(tilt) & 0x7FFFFFFFU);
    }
    return Energies{energy, tilt};
  };
  const auto store_logs = [&](int slot, Floats exponent) INLINE_LAMBDA {
    const Ints logs = __builtin_convertvector(kOffsets ? smaller(exponent, cap) : exponent, Ints);
    store(arrays.logs + slot, logs);
    return logs;
  };
  const auto logs_at = [&](int group, int lane) INLINE_LAMBDA {
    const int slot = group * kGroupSlots + lane;
    const auto [energy, tilt] = energies_at(group, lane);
    const auto base = load<Floats>(arrays.base + slot);
    return store_logs(slot, uncapped_log(kTwoChannels ? base + channel_gain(tilt) : base, energy));
  };
  if constexpr (kTabulated) {
    constexpr int kAtOnce = 16;  // groups
    Lookup<Floats> lookups[kAtOnce * kGroupParts];
    for (int first = 0; first < arrays.groups; first += kAtOnce) {
      const int end = smaller(first + kAtOnce, arrays.groups);
      Lookup<Floats>* lookup = lookups;
      for (int group = first; group < end; ++group) {
#pragma GCC unroll 4
        for (int lane = 0; lane < kGroupSlots; lane += kWordLanes) {
          const auto [energy, tilt] = energies_at(group, lane);
          const auto base = load<Floats>(arrays.base + ptrdiff_t{group} * kGroupSlots + lane);
          locate(*lookup++, base * reach_per_base, tilt, energy);
        }
      }
      lookup = lookups;
      for (int slot = first * kGroupSlots; slot < end * kGroupSlots; slot += kWordLanes) {
        const auto base = load<Floats>(arrays.base + slot);
        const Floats exponent = -lowest_barrier(arrays.table.cells, *lookup++);
        store_logs(slot, base > kNeverSwitches ? exponent : base);
      }
    }
  } else if constexpr (kGroupParts == 1) {
    return sum_weights(arrays, sums, logs_at);
  } else {
    // With narrower vectors, two loops with short dependency chains are quicker than one.
    for (int group = 0; group < arrays.groups; ++group) {
#pragma GCC unroll 4
      for (int part = 0; part < kGroupParts; ++part) logs_at(group, part * kWordLanes);
    }
  }
  small_reweigh(arrays, sums);
}

template <bool kTwoChannels, bool kOffsets, bool kTabulated = false>
constexpr decltype(&pass_with<Change::kNone, false, false>) kPasses[] = {
    pass_with<Change::kNone, kTwoChannels, kOffsets, kTabulated>,
    pass_with<Change::kUp, kTwoChannels, kOffsets, kTabulated>,
    pass_with<Change::kDown, kTwoChannels, kOffsets, kTabulated>,
    pass_with<Change::kScaled, kTwoChannels, kOffsets, kTabulated>};

inline void small_pass(const SmallArrays& arrays, const SmallSwitch* change, SmallSums& sums) {
  const bool offsets = arrays.offsets[kAlong] != nullptr,
             across = arrays.fields[kAcross] != nullptr;
  const auto* passes = arrays.table.cells != nullptr
                           ? (across ? kPasses<true, true, true> : kPasses<false, true, true>)
                       : across ? (offsets ? kPasses<true, true> : kPasses<true, false>)
                                : (offsets ? kPasses<false, true> : kPasses<false, false>);
  passes[static_cast<int>(change != nullptr ? kind_of(change->factor) : Change::kNone)](
      arrays, change, sums);
}

/// Which of `count` weights `remaining` ends in, or `count`. It is then counted from the start of
/// that one. Counting the sums that are passed needs no branch, which would be mispredicted.
template <int kMost, class WeightAt>
HOST_DEVICE int walk(int count, double& remaining, const WeightAt& weight_at) {
  double starts[kMost + 1];
  double sum = starts[0] = 0;
  int passed = 0;
#pragma GCC unroll 8
  for (int k = 0; k < count; ++k) {
    starts[k + 1] = sum += weight_at(k);
    passed += remaining >= sum ? 1 : 0;
  }
  remaining -= starts[passed];
  return passed;
}

/// As walk(), for a fixed number of weights and in registers.
template <int kCount, class WeightAt>
HOST_DEVICE int walk_few(double& remaining, const WeightAt& weight_at) {
  double sum = 0;
  uint64_t start = 0;
  int passed = 0;
#pragma GCC unroll 4
  for (int k = 0; k < kCount; ++k) {
    sum = k == 0 ? weight_at(k) : sum + weight_at(k);
    const uint64_t beyond = remaining >= sum ? 1 : 0;
    passed += static_cast<int>(beyond);
    start =
        larger(start, bits_as<uint64_t>(sum) & -beyond);  // Bits of positive doubles sort alike.
  }
  remaining -= bits_as<double>(start);
  return passed;
}

inline SmallCandidate small_pick(const SmallArrays& arrays, const SmallSums& sums,
                                 double fraction) {
  double remaining = fraction * sums.total();
  int lane = 0;
#pragma GCC unroll 8
  for (int first = 0; first < kGroupSlots; first += kLanes)
    lane +=
        __builtin_popcount(lanes_at_least(-load(sums.ends + SmallSums::kLead + first), -remaining));
  lane = smaller(lane, kGroupSlots - 1);
  remaining -= sums.ends[SmallSums::kLead + lane - 1];

  const int blocks = (arrays.groups + kBlockGroups - 1) / kBlockGroups;
  const auto block_weight = [&](ptrdiff_t k) INLINE_LAMBDA {
    return kBlockExcess * arrays.block_sums[k * kGroupSlots + lane];
  };
  // Few blocks are walked in full, without a loop. Those beyond the last weigh nothing.
  const int block = blocks <= 2 ? walk_few<2>(remaining, block_weight)
                    : blocks <= kFewBlocks
                        ? walk_few<kFewBlocks>(remaining, block_weight)
                        : walk<kMostGroups / kBlockGroups>(blocks, remaining, block_weight);
  if (block >= blocks) return {};

  const int first = block * kBlockGroups * kGroupSlots + lane;
  const auto weight_at = [&](int k) INLINE_LAMBDA -> double {
    return bits_as<float>(weight_bits<uint32_t>(arrays.logs[first + k * kGroupSlots], sums.bias));
  };
  // The sums of the eight weights are formed in pairs, so that few wait for each other.
  double ends[kBlockGroups];
#pragma GCC unroll 8
  for (int k = 0; k < kBlockGroups; ++k) ends[k] = weight_at(k) + (k % 2 == 1 ? ends[k - 1] : -0.0);
  for (const int k : {2, 3}) {
    ends[k] += ends[1];
    ends[4 + k] += ends[5];
  }
  for (const int k : {4, 5, 6, 7}) ends[k] += ends[3];
  const auto passed = [&](int k) { return remaining >= ends[k] ? 1 : 0; };
  const int group = ((passed(0) + passed(1)) + (passed(2) + passed(3))) +
                    ((passed(4) + passed(5)) + (passed(6) + passed(7)));
  if (group == kBlockGroups) return {};

  const int slot = first + group * kGroupSlots;
  const auto term = [&](int component, float slope) INLINE_LAMBDA {
    const float* offsets = arrays.offsets[component];
    return slope * static_cast<float>(arrays.fields[component][slot]) +
           (offsets != nullptr ? offsets[slot] : 0);
  };
  const float energy = term(kAlong, arrays.slope[slot]);
  const float tilt = arrays.fields[kAcross] != nullptr
                         ? magnitude(term(kAcross, arrays.slope[slot] * arrays.across_factor))
                         : 0;
  return {slot, weight_at(group), arrays.base[slot], energy, tilt};
}

inline void small_offsets(const SiteArrays& shared, int component, double scale, int rows,
                          int row_slots, float* out) {
  using Narrow = float __attribute__((vector_size(4 * kLanes)));
  const SiteArrays arrays = shared;
  // In a uniform field, the offsets of all rows differ only by the signs of their spins.
  constexpr int kLongestRow = 256;
  const FieldTerms& terms = arrays.terms[component];
  if (!arrays.has_local_terms && arrays.row_length <= kLongestRow && terms.applied.stride == 0 &&
      terms.stray.stride == 0 && arrays.moment.stride == 0 && arrays.beta.stride == 0) {
    float upward[kLongestRow + kWordLanes];
    for_each_vector(0, arrays.row_length, [&](int column, auto part) INLINE_LAMBDA {
      const Doubles energies =
          scaled_energy(arrays, component, splat(1), 0, column, scale, ReadVector{});
      store(upward + column, __builtin_convertvector(part.keep(energies), Narrow));
    });
    const int8_t* spins = arrays.spins;
    for (int row = 0; row < rows; ++row, out += row_slots, spins += arrays.row_length) {
      for (int column = 0; column < arrays.row_length; column += kLanes) {
        const auto signs = __builtin_convertvector(load_spins(spins + column), Narrow);
        store(out + column, signs * load<Narrow>(upward + column));
      }
    }
    return;
  }
  for (int row = 0; row < rows; ++row, out += row_slots) {
    const int8_t* spins = arrays.spins + ptrdiff_t{row} * arrays.row_length;
    for_each_vector(0, arrays.row_length, [&](int column, auto part) INLINE_LAMBDA {
      const Doubles energies = scaled_energy(arrays, component, load_spins(spins + column), row,
                                             column, scale, ReadVector{});
      const Doubles free =
          load(arrays.log_frequency.at(row, column)) > -kInfinity ? energies : Doubles{};
      store(out + column, __builtin_convertvector(part.keep(free), Narrow));
    });
  }
}

}  // namespace
}  // namespace hotspice
