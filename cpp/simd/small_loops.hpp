// The loops of the Neel kernel for small arrays. simd/small_layout.hpp explains their data.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

constexpr int kGroupParts = kGroupSlots / kWordLanes;
// A float sum of n terms is at most n 2^-24 too low. Each level of sums is enlarged by more than
// that, so that it covers all of its terms, however small they are.
constexpr double kBlockExcess = 1 + 0x1p-20;
constexpr double kLaneExcess = 1 + 0x1p-16;
static_assert(kBlockGroups <= 8 && kMostGroups / kBlockGroups <= 128);

/// Slots beyond the end of a row collect stray entries of the table, and may wrap round.
HOST_DEVICE Ints with_switch(Ints fields, const float* couplings, float factor) {
  const Ints change = __builtin_convertvector(load<Floats>(couplings) * factor, Ints);
  return bits_as<Ints>(bits_as<Words>(fields) + bits_as<Words>(change));
}

HOST_DEVICE Floats weights_of(Ints logs, int32_t bias) {
  return bits_as<Floats>(bits_as<Words>(larger(logs + bias, Ints{})) << (23 - kLogBits));
}

inline void small_add(const SmallArrays& shared, const SmallSwitch& change) {
  const SmallArrays arrays = shared;
  const float factor = change.factor;
  for (int component = 0; component < 2 && arrays.fields[component] != nullptr; ++component) {
    int32_t* fields = arrays.fields[component];
    const float* row = change.couplings[component];
    for (int group = 0; group < arrays.groups; ++group) {
      const float* couplings = row + arrays.table_offsets[group];
      for (int lane = 0; lane < kGroupSlots; lane += kWordLanes, fields += kWordLanes)
        store(fields, with_switch(load<Ints>(fields), couplings + lane, factor));
    }
  }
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
  double lanes[kGroupSlots];
#pragma GCC unroll 4
  for (ptrdiff_t part = 0; part < kGroupParts; ++part) {
    store(lanes + part * kWordLanes, widen<0>(totals[part]) * kLaneExcess);
    store(lanes + part * kWordLanes + kLanes, widen<1>(totals[part]) * kLaneExcess);
  }
  // In fours, so that few additions have to wait for each other.
  double start = sums.starts[0] = 0;
#pragma GCC unroll 4
  for (int lane = 0; lane < kGroupSlots; lane += 4) {
    const double two = lanes[lane] + lanes[lane + 1];
    const double three = two + lanes[lane + 2];
    sums.starts[lane + 1] = start + lanes[lane];
    sums.starts[lane + 2] = start + two;
    sums.starts[lane + 3] = start + three;
    sums.starts[lane + 4] = start += three + lanes[lane + 3];
  }
}

template <bool kSwitch, bool kTwoChannels, bool kOffsets>
void pass_with(const SmallArrays& shared, const SmallSwitch* given, SmallSums& sums) {
  const SmallArrays arrays = shared;  // A local copy cannot alias what is stored.
  const SmallSwitch change = kSwitch ? *given : SmallSwitch{};
  const Floats cap = arrays.cap - Floats{};
  sum_weights(arrays, sums, [&](int group, int lane) INLINE_LAMBDA {
    const int slot = group * kGroupSlots + lane;
    const auto field = [&](int component) INLINE_LAMBDA {
      Ints values = load<Ints>(arrays.fields[component] + slot);
      if constexpr (kSwitch) {
        values = with_switch(values, change.couplings[component] + arrays.table_offsets[group] + lane, change.factor);
        store(arrays.fields[component] + slot, values);
      }
      return __builtin_convertvector(values, Floats);
    };
    const auto slope = load<Floats>(arrays.slope + slot);
    Floats energy = slope * field(kAlong);
    if constexpr (kOffsets) energy += load<Floats>(arrays.offsets[kAlong] + slot);
    Floats over_barrier = load<Floats>(arrays.base + slot) + energy;
    if constexpr (kTwoChannels) {
      Floats tilt = slope * arrays.across_factor * field(kAcross);
      if constexpr (kOffsets) tilt += load<Floats>(arrays.offsets[kAcross] + slot);
      over_barrier += bits_as<Floats>(bits_as<Words>(tilt) & 0x7FFFFFFFU);
    }
    const Ints logs = __builtin_convertvector(smaller(over_barrier, smaller(energy + energy, cap)), Ints);
    store(arrays.logs + slot, logs);
    return logs;
  });
}

inline void small_pass(const SmallArrays& arrays, const SmallSwitch* change, SmallSums& sums) {
  constexpr decltype(&pass_with<false, false, false>) kVariants[] = {
      pass_with<false, false, false>, pass_with<false, false, true>, pass_with<false, true, false>,
      pass_with<false, true, true>,   pass_with<true, false, false>, pass_with<true, false, true>,
      pass_with<true, true, false>,   pass_with<true, true, true>};
  kVariants[(change != nullptr ? 4 : 0) + (arrays.fields[kAcross] != nullptr ? 2 : 0) +
            (arrays.offsets[kAlong] != nullptr ? 1 : 0)](arrays, change, sums);
}

inline void small_reweigh(const SmallArrays& shared, SmallSums& sums) {
  const SmallArrays arrays = shared;
  sum_weights(arrays, sums, [&](ptrdiff_t group, int lane) INLINE_LAMBDA {
    return load<Ints>(arrays.logs + group * kGroupSlots + lane);
  });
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

inline SmallCandidate small_pick(const SmallArrays& arrays, const SmallSums& sums, double fraction) {
  double remaining = fraction * sums.starts[kGroupSlots];
  int lane = 0;
#pragma GCC unroll 16
  for (int next = 1; next < kGroupSlots; ++next) lane += remaining >= sums.starts[next] ? 1 : 0;
  remaining -= sums.starts[lane];

  const int blocks = (arrays.groups + kBlockGroups - 1) / kBlockGroups;
  const int block = walk<kMostGroups / kBlockGroups>(blocks, remaining, [&](ptrdiff_t k) INLINE_LAMBDA {
    return kBlockExcess * arrays.block_sums[k * kGroupSlots + lane];
  });
  if (block == blocks) return {-1, 0, 0, 0};

  const int first = block * kBlockGroups * kGroupSlots + lane;
  const auto weight_at = [&](int k) INLINE_LAMBDA -> double {
    return bits_as<float>(larger(arrays.logs[first + k * kGroupSlots] + sums.bias, 0) << (23 - kLogBits));
  };
  const int group = walk<kBlockGroups>(kBlockGroups, remaining, weight_at);
  if (group == kBlockGroups) return {-1, 0, 0, 0};

  const int slot = first + group * kGroupSlots;
  const auto term = [&](int component, float slope) INLINE_LAMBDA {
    const float* offsets = arrays.offsets[component];
    return slope * static_cast<float>(arrays.fields[component][slot]) + (offsets != nullptr ? offsets[slot] : 0);
  };
  const float energy = term(kAlong, arrays.slope[slot]);
  const float tilt = arrays.fields[kAcross] != nullptr
                         ? magnitude(term(kAcross, arrays.slope[slot] * arrays.across_factor)) : 0;
  const float most = smaller(2 * energy, arrays.cap);
  const float middle = arrays.base[slot] + energy;
  return {slot, weight_at(group), smaller(middle + tilt, most), smaller(middle - tilt, most)};
}

inline void small_offsets(const SiteArrays& shared, int component, double scale, int rows, int row_slots, float* out) {
  using Narrow = float __attribute__((vector_size(4 * kLanes)));
  const SiteArrays arrays = shared;
  for (int row = 0; row < rows; ++row, out += row_slots) {
    const int8_t* spins = arrays.spins + ptrdiff_t{row} * arrays.row_length;
    for_each_vector(0, arrays.row_length, [&](int column, auto part) INLINE_LAMBDA {
      const Doubles energies = scaled_energy(arrays, component, load_spins(spins + column), row, column, scale, ReadVector{});
      const Doubles free = load(arrays.log_frequency.at(row, column)) > -kInfinity ? energies : Doubles{};
      store(out + column, __builtin_convertvector(part.keep(free), Narrow));
    });
  }
}

}  // namespace
}  // namespace hotspice
