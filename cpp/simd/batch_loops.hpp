// Loops over the members of a Metropolis batch.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

/// The 64-bit products of the low words.
HOST_DEVICE Longs widening_product(Longs values, uint32_t factor) {
#if defined(__AVX512F__)
  return bits_as<Longs>(
      _mm512_maskz_mul_epu32(0xFF, bits_as<__m512i>(values), _mm512_set1_epi64(factor)));
#elif defined(__AVX2__)
  return bits_as<Longs>(_mm256_mul_epu32(bits_as<__m256i>(values), _mm256_set1_epi64x(factor)));
#else
  return (values & 0xFFFFFFFFU) * factor;
#endif
}

/// Philox with one block per 64-bit lane. The high halves carry rubbish that no product reads.
inline void member_draws(uint64_t seed, uint64_t step, int band, int count, uint32_t* places,
                         uint32_t* lucks) {
  const RandomWords counter = draw_counter(Purpose::kMember, step, band, 0);
  for (int member = 0; member < count; member += kWordLanes) {
    Longs a = lane_numbers<Longs>() + static_cast<uint64_t>(member / 2);
    Longs b = Longs{} + counter.b;
    Longs c = Longs{} + counter.c;
    Longs d = Longs{} + counter.d;
#pragma GCC unroll 10
    for (uint64_t round = 0; round < kPhiloxRounds; ++round) {
      const Longs first = widening_product(a, kPhiloxMultiplierA);
      const Longs second = widening_product(c, kPhiloxMultiplierC);
      a = second >> 32 ^ b ^ (seed + round * kPhiloxKeyStepLow);
      c = first >> 32 ^ d ^ ((seed >> 32) + round * kPhiloxKeyStepHigh);
      b = second;
      d = first;
    }
    store(places + member, (a & 0xFFFFFFFFU) | c << 32);
    store(lucks + member, (b & 0xFFFFFFFFU) | d << 32);
  }
}

/// table[index] per lane, for a table of 64 words.
HOST_DEVICE Words look_up(const uint32_t* table, Ints index) {
#if defined(__AVX512F__)
  const auto half = [&](int first) INLINE_LAMBDA {
    return bits_as<Words>(_mm512_permutex2var_epi32(
        load<__m512i>(table + first), bits_as<__m512i>(index), load<__m512i>(table + first + 16)));
  };
  return index < 32 ? half(0) : half(32);
#else
  Words values{};
  for (int lane = 0; lane < kWordLanes; ++lane) values[lane] = table[index[lane]];
  return values;
#endif
}

/// The first or second byte of each lane, with its sign.
HOST_DEVICE Ints signed_byte(Words lanes, Ints second) {
  return bits_as<Ints>(second != 0 ? lanes << 16 : lanes << 24) >> 24;
}

inline PackedCounts packed_metropolis(const PackedBand& shared, const uint32_t* places,
                                      const uint32_t* lucks) {
  const PackedBand band = shared;
  Ints attempts{};
  Ints switches{};
  Ints flipped_spins{};
  Ints flipped_second_spins{};
  for (int member = 0; member < band.members; member += kWordLanes) {
    int8_t* first_row = band.spins + ptrdiff_t{4} * member;
    const auto place = load<Ints>(places + member);
    const Ints second = place >> 31;
    const Ints lower = band.rows == 2 ? (place + place) >> 31 : Ints{};
    const Ints second_sublattice = band.basis == 2 ? second : Ints{};

    Words sums{};
    for (int index = 0; index < band.plane_count; ++index) {
      const PackedPlane& plane = band.planes[index];
      const int8_t* own = first_row + ptrdiff_t{plane.row} * band.stride;
      Bytes sum{};
      for (int k = 0; k < plane.friends; ++k) sum += load<Bytes>(own + plane.offsets[k]);
      for (int k = 0; k < plane.foes; ++k)
        sum -= load<Bytes>(own + plane.offsets[plane.friends + k]);
      sums = index == 0 ? bits_as<Words>(sum)
                        : ((lower | second_sublattice) != 0 ? bits_as<Words>(sum) : sums);
    }
    const auto upper_spins = load<Words>(first_row);
    const auto lower_spins = load<Words>(first_row + band.stride);
    const Ints spin = signed_byte(
        keep_first(lower != 0 ? lower_spins : upper_spins, band.members - member), second);

    const Ints entry = (second_sublattice & 32) + (spin >> 1 & 16) + 8 + signed_byte(sums, second);
    const Ints accepted =
        (load<Words>(lucks + member) >> 1 < look_up(band.limits, entry)) & (spin != 0);
    // +1 is 0x01 and -1 is 0xFF, so 0xFE turns one into the other.
    const Ints flips = accepted & (second != 0 ? Ints{} + 0xFE00 : Ints{} + 0xFE);
    store(first_row, upper_spins ^ bits_as<Words>(flips & ~lower));
    if (band.rows == 2) store(first_row + band.stride, lower_spins ^ bits_as<Words>(flips & lower));

    attempts += spin & 1;
    switches -= accepted;
    flipped_spins += spin & accepted;
    flipped_second_spins += spin & accepted & second_sublattice;
  }
  const int second_sum = lane_sum<int>(flipped_second_spins);
  return {lane_sum<int>(attempts),
          lane_sum<int>(switches),
          {-2 * (lane_sum<int>(flipped_spins) - second_sum), -2 * second_sum}};
}

}  // namespace
}  // namespace hotspice
