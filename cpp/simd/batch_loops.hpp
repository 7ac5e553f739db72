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

/// Moves the high words down. AVX-512 shifts would queue for the same port as the products.
HOST_DEVICE Longs high_words(Longs values) {
#ifdef __AVX512F__
  return bits_as<Longs>(
      _mm512_maskz_shuffle_epi32(0xFFFF, bits_as<__m512i>(values), _MM_PERM_CDAB));
#else
  return values >> 32;
#endif
}

/// Philox with one block per 64-bit lane; the high halves hold garbage that no product reads.
struct PhiloxLanes {
  HOST_DEVICE void mix(uint64_t seed, uint64_t round) {
    const Longs first = widening_product(a, kPhiloxMultiplierA);
    const Longs second = widening_product(c, kPhiloxMultiplierC);
    a = high_words(second) ^ b ^ (seed + round * kPhiloxKeyStepLow);
    c = high_words(first) ^ d ^ ((seed >> 32) + round * kPhiloxKeyStepHigh);
    b = second;
    d = first;
  }

  Longs a, b, c, d;
};

/// Each round of Philox depends on the one before, so several vectors are interleaved.
template <int kVectors>
HOST_DEVICE void draw_vectors(RandomWords counter, uint64_t seed, int member, uint32_t* places,
                              uint32_t* variates) {
  PhiloxLanes blocks[kVectors];
  for (int i = 0; i < kVectors; ++i) {
    blocks[i] = {lane_numbers<Longs>() + static_cast<uint64_t>(member / 2 + i * kLanes),
                 Longs{} + counter.b, Longs{} + counter.c, Longs{} + counter.d};
  }
#pragma GCC unroll 10
  for (uint64_t round = 0; round < kPhiloxRounds; ++round) {
#pragma GCC unroll 4
    for (PhiloxLanes& block : blocks) block.mix(seed, round);
  }
  for (const auto& [a, b, c, d] : blocks) {
    store(places + member, (a & 0xFFFFFFFFU) | c << 32);
    store(variates + member, (b & 0xFFFFFFFFU) | d << 32);
    member += kWordLanes;
  }
}

inline void member_draws(uint64_t seed, uint64_t step, int band, int count, uint32_t* places,
                         uint32_t* variates) {
  constexpr int kTogether = kLanes == 8 ? 4 : 3;  // as many vectors as the registers hold
  const RandomWords counter = draw_counter(Purpose::kMember, step, band, 0);
  int member = 0;
  for (; member + (kTogether - 1) * kWordLanes < count; member += kTogether * kWordLanes) {
    draw_vectors<kTogether>(counter, seed, member, places, variates);
  }
  for (; member < count; member += kWordLanes)
    draw_vectors<1>(counter, seed, member, places, variates);
}

/// table[index] per lane, for a table of 64 words, or of 32 unless `whole`.
HOST_DEVICE Words look_up(const uint32_t* table, Ints index, [[maybe_unused]] bool whole) {
#if defined(__AVX512F__)
  const auto half = [&](int first) INLINE_LAMBDA {
    return bits_as<Words>(_mm512_permutex2var_epi32(
        load<__m512i>(table + first), bits_as<__m512i>(index), load<__m512i>(table + first + 16)));
  };
  return index < 32 ? half(0) : half(32);
#elif defined(__AVX2__)
  const auto eight = [&](int first) INLINE_LAMBDA {
    return bits_as<Words>(
        _mm256_permutevar8x32_epi32(load<__m256i>(table + first), bits_as<__m256i>(index)));
  };
  const auto half = [&](int first) INLINE_LAMBDA {
    const Ints odd = index << 28;
    return index << 27 < 0 ? (odd < 0 ? eight(first + 24) : eight(first + 16))
                           : (odd < 0 ? eight(first + 8) : eight(first));
  };
  return whole ? (index < 32 ? half(0) : half(32)) : half(0);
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

HOST_DEVICE PackedCounts decide_band(const PackedBatch& band, const uint32_t* places,
                                     const uint32_t* variates) {
  Ints attempts{};
  Ints switches{};
  Ints flipped_spins{};
  Ints flipped_second_spins{};
  for (int member = 0; member < band.members; member += kWordLanes) {
    const int8_t* first_row = band.copy + ptrdiff_t{4} * member;
    int8_t* decided = band.decided + ptrdiff_t{4} * member;
    const auto place = load<Ints>(places + member);
    const Ints second = place >> 31;
    const Ints lower = band.rows == 2 ? bits_as<Ints>(bits_as<Words>(place) << 1) >> 31 : Ints{};
    const Ints second_sublattice = band.basis == 2 ? second : Ints{};

    Words sums{};
#pragma GCC unroll 2
    for (int index = 0; index < band.rows * band.basis; ++index) {
      const PackedPlane& plane = band.planes[index];
      const int8_t* own = first_row + ptrdiff_t{plane.row} * band.stride;
      Bytes sum{};
      for (int k = 0; k < plane.ferro; ++k) sum += load<Bytes>(own + plane.offsets[k]);
      for (int k = 0; k < plane.antiferro; ++k)
        sum -= load<Bytes>(own + plane.offsets[plane.ferro + k]);
      sums = index == 0 ? bits_as<Words>(sum)
                        : ((lower | second_sublattice) != 0 ? bits_as<Words>(sum) : sums);
    }
    const auto upper_spins = load<Words>(first_row);
    const auto lower_spins = load<Words>(first_row + band.stride);
    const Ints spin = signed_byte(
        keep_first(lower != 0 ? lower_spins : upper_spins, band.members - member), second);

    const Ints entry = (second_sublattice & 32) + (spin >> 1 & 16) + 8 + signed_byte(sums, second);
    const Ints accepted =
        (load<Words>(variates + member) >> 1 < look_up(band.limits, entry, band.basis == 2)) &
        (spin != 0);
    // +1 is 0x01 and -1 is 0xFF, so 0xFE turns one into the other.
    const Ints flips = accepted & (second != 0 ? Ints{} + 0xFE00 : Ints{} + 0xFE);
    store(decided, upper_spins ^ bits_as<Words>(flips & ~lower));
    store(decided + band.stride, lower_spins ^ bits_as<Words>(flips & lower));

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

HOST_DEVICE void copy_bytes(int8_t* to, const int8_t* from, int length) {
  constexpr int kWidth = sizeof(Bytes);
  if (length < kWidth) return static_cast<void>(std::memcpy(to, from, length));
  store(to + length - kWidth, load<Bytes>(from + length - kWidth));
  for (int i = 0; i < length - kWidth; i += kWidth) {
    auto bytes = load<Bytes>(from + i);
    asm("" : : "r"(to));  // Keeps the compiler from turning this loop into a call.
    store(to + i, bytes);
  }
}

inline PackedCounts packed_metropolis(const PackedBatch& batch, int8_t* const* rows,
                                      const uint32_t* places, const uint32_t* variates) {
  const ptrdiff_t stride = batch.stride;
  for (int i = 0; i < batch.read_count; ++i) {
    const PackedPiece piece = batch.read[i];
    for (int row = 0; row < batch.rows + 2; ++row) {
      copy_bytes(batch.copy + (row - 1) * stride + piece.offset, rows[row] + piece.column,
                 piece.length);
    }
  }

  PackedBatch band = batch;
  PackedCounts counts{};
  if (band.rows == 2 && band.planes[0].ferro == 4 && band.planes[0].antiferro == 0) {
    // Restating what is known lets the compiler unroll the square lattice's loops.
    band.rows = 2;
    band.basis = 1;
    const int* offsets = batch.planes[0].offsets;
    band.planes[0] = {0, 4, 0, {offsets[0], offsets[1], offsets[2], offsets[3]}};
    band.planes[1] = {1, 4, 0, {offsets[0], offsets[1], offsets[2], offsets[3]}};
    counts = decide_band(band, places, variates);
  } else {
    counts = decide_band(band, places, variates);
  }

  for (int i = 0; i < batch.written_count; ++i) {
    const PackedPiece piece = batch.written[i];
    for (int row = 0; row < batch.rows; ++row) {
      copy_bytes(rows[row + 1] + piece.column, batch.decided + row * stride + piece.offset,
                 piece.length);
    }
  }
  return counts;
}

}  // namespace
}  // namespace hotspice
