// Philox4x32-10 (Salmon et al., SC 2011). Every draw is a pure function of the seed and of what
// it is for, so a run is independent of thread count and device, and its state is one integer.
#pragma once

#include <cstdint>

#include "physics/host_device.hpp"

namespace hotspice {

struct RandomWords {
  uint32_t a, b, c, d;
};

constexpr uint32_t kPhiloxMultiplierA = 0xD2511F53U;
constexpr uint32_t kPhiloxMultiplierC = 0xCD9E8D57U;
constexpr uint64_t kPhiloxKeyStepLow = 0x9E3779B9U;
constexpr uint64_t kPhiloxKeyStepHigh = 0xBB67AE85U;
constexpr int kPhiloxRounds = 10;

HOST_DEVICE RandomWords philox(RandomWords counter, uint64_t key) {
  auto key_low = static_cast<uint32_t>(key);
  auto key_high = static_cast<uint32_t>(key >> 32);
  for (int round = 0; round < kPhiloxRounds; ++round) {
    const uint64_t first = uint64_t{kPhiloxMultiplierA} * counter.a;
    const uint64_t second = uint64_t{kPhiloxMultiplierC} * counter.c;
    counter = {
        static_cast<uint32_t>(second >> 32) ^ counter.b ^ key_low, static_cast<uint32_t>(second),
        static_cast<uint32_t>(first >> 32) ^ counter.d ^ key_high, static_cast<uint32_t>(first)};
    key_low += kPhiloxKeyStepLow;
    key_high += kPhiloxKeyStepHigh;
  }
  return counter;
}

/// Independent streams. Seeded runs depend on these values: append, never renumber.
enum class Purpose : uint8_t {
  kShift,
  kMember,
  kSingle,
  kNeel,
  kAttemptTime,
  kCluster,
  kLoop,
  kSwap,
  kEnsemble,
  kDisorder
};

/// The counter of a draw. `step` has 56 bits; `row` and `column` tell apart the draws of one step.
HOST_DEVICE RandomWords draw_counter(Purpose purpose, uint64_t step, uint32_t row,
                                     uint32_t column) {
  const uint32_t high = static_cast<uint32_t>(step >> 32) | static_cast<uint32_t>(purpose) << 24;
  return {column, row, static_cast<uint32_t>(step), high};
}

HOST_DEVICE RandomWords draw(uint64_t seed, Purpose purpose, uint64_t step, uint32_t row = 0,
                             uint32_t column = 0) {
  return philox(draw_counter(purpose, step, row, column), seed);
}

/// A seed for a stream of its own.
HOST_DEVICE uint64_t as_seed(const RandomWords& words) { return uint64_t{words.a} << 32 | words.b; }

/// An integer in [0, count).
HOST_DEVICE int below(uint32_t word, int count) {
  return static_cast<int>((uint64_t{word} * static_cast<uint32_t>(count)) >> 32);
}

/// A real in (0, 1) from `high` and the top 20 bits of `low`.
HOST_DEVICE double open_unit(uint32_t high, uint32_t low) {
  return (static_cast<double>(static_cast<int64_t>(uint64_t{high} << 20 | low >> 12)) + 0.5) *
         0x1p-52;
}

}  // namespace hotspice
