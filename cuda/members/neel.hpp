// Neel-Arrhenius dynamics of one member: kinetic Monte Carlo by thinning, with the 32-bit filter
// and the draws of dynamics/kmc/small_neel.hpp.
//
// The bounds on the rates are 64-bit integers, so their sums are exact, and no rate is too small to
// be drawn. Waiting times are computed in single precision. Double precision takes one addition per
// candidate, for the clock, and the decisions that the filter leaves open.
#pragma once

#include "exact.hpp"
#include "filter.hpp"

namespace hotspice::cuda {

/// log2 of the largest weight. A total outside the range from kLowestTotal to that calls for a new
/// reference, which puts the largest weight up to 16 times above 2^kUsualTop.
constexpr int kHighestWeight = 50, kLowestTotal = 30, kUsualTop = 34;

/// A bound on 2^(`log` 2^-kLogBits), by straight lines between the powers of 2.
DEVICE uint64_t weight_of(int32_t log) {
  const int32_t clamped = smaller(larger(log, 0), kHighestWeight << kLogBits);
  const uint64_t mantissa = (clamped & ((1 << kLogBits) - 1)) | 1 << kLogBits;
  return (mantissa << (clamped >> kLogBits) >> kLogBits) + 1;
}

/// In two halves, since most cards convert 64 bits as slowly as they compute in double precision.
DEVICE float rounded(uint64_t value) {
  return static_cast<float>(static_cast<uint32_t>(value >> 32)) * 0x1p32F +
         static_cast<float>(static_cast<uint32_t>(value));
}

/// The whole part of `total` times the fraction whose binary digits are `high` and then `low`.
DEVICE uint64_t fraction_of(uint64_t total, uint32_t high, uint32_t low) {
  const auto top = static_cast<uint32_t>(total >> 32), bottom = static_cast<uint32_t>(total);
  const uint64_t middle = (uint64_t{high} * bottom >> 1) + (uint64_t{low} * top >> 1);
  return uint64_t{high} * top + (middle >> 31);
}

/// A normal, positive `value` times 2^`exponent`; infinite from about 1e250 on, as in
/// ends_in_time().
DEVICE double times_power_of_two(float value, int exponent) {
  const auto bits = copy_bits<uint32_t>(value);
  const int biased = static_cast<int>(bits >> 23) + (1023 - 127) + exponent;
  const uint64_t widened = static_cast<uint64_t>(biased) << 52 | uint64_t{bits & 0x7FFFFFU} << 29;
  return biased <= 0 ? 0 : biased > 1023 + 830 ? kInfinity : copy_bits<double>(widened);
}

/// NeelDraw::wait in single precision. Short waits keep their digits, for the sake of rare events.
DEVICE float single_wait(const RandomWords& words) {
  const bool near_one = words.a >> 31 != 0;
  const uint32_t low = (words.d & 0xFFFU) << 8;
  const float size = static_cast<float>(near_one ? ~words.a : words.a) * 0x1p-32F +
                     (static_cast<float>(near_one ? 0xFFFFFU - low : low) + 0.5F) * 0x1p-52F;
  return near_one ? -log1pf(-size) : -logf(size);
}

template <int kComponents>
class FilteredNeel {
 public:
  DEVICE explicit FilteredNeel(const Block& block)
      : block_(block),
        layout_(block.job.layout),
        across_factor_(block.shared.scales.across_factor()),
        cap_(log_cap(block.job.model.barrier.vanished)),
        error_factor_(static_cast<float>(error_factor(block.shared.log_error))),
        margin_(log_margin(block.shared.log_error)) {
    const MemberShared& shared = block.shared;
    const Progress& run = shared.state.run;
    elapsed_ = run.elapsed;
    left_ = smaller(count_left(shared.limits.attempts, run.attempts),
                    count_left(shared.limits.updates, run.updates));
    budget_ = shared.budget;
    reference_ = shared.state.reference;
    // Each run starts from a reference that depends on the state alone.
    keeps_reference_ = run.attempts > 0 || run.elapsed > 0;
    const auto period = copy_bits<uint64_t>(block.job.period);
    period_exponent_ = static_cast<int>(period >> 52) - 1023;
    period_mantissa_ = static_cast<float>(
        copy_bits<double>((period & ((uint64_t{1} << 52) - 1)) | uint64_t{1023} << 52));
    // The bits of positive doubles sort as the numbers do.
    duration_bits_ =
        smaller(copy_bits<int64_t>(shared.limits.duration), copy_bits<int64_t>(kInfinity) - 1);
  }

  /// Runs until a limit is reached or the budget is spent.
  DEVICE void run() {
    MemberShared& shared = block_.shared;
    for (Command command{0, 0, bias(), false};; command = shared.command) {
      pass(command);
      if (command.last) break;
      barrier();
      if (leads()) lead();
      barrier();
    }
    if (thread_index() == 0) {
      Progress& run = shared.state.run;
      const int attempts = switches_ + (timed_out_ ? 1 : 0);
      run = {run.step + steps_,        elapsed_,  run.attempts + attempts, run.updates + attempts,
             run.switches + switches_, timed_out_};
      shared.state.reference = reference_;
      shared.budget = budget_;
    }
    barrier();
  }

 private:
  /// What a place holds beside its fields.
  struct Coefficients {
    float base, slope, offsets[kComponents], log_frequency;
  };

  struct Energies {
    float energy, tilt;
  };

  DEVICE Coefficients coefficients_at(int place) const {
    Coefficients own{block_.floats(kBase)[place], block_.floats(kSlope)[place], {}, 0};
    UNROLLED
    for (int component = 0; component < kComponents; ++component)
      own.offsets[component] = block_.offsets(component)[place];
    if (layout_.log_frequencies != nullptr) own.log_frequency = layout_.log_frequencies[place];
    return own;
  }

  DEVICE Energies energies_of(const Coefficients& own, int32_t along, int32_t across) const {
    const float energy = own.slope * static_cast<float>(along) + own.offsets[kAlong];
    if (kComponents == 1) return {energy, 0};
    return {energy, fabsf(own.slope * across_factor_ * static_cast<float>(across) +
                          own.offsets[kComponents - 1])};
  }

  /// The logarithm of a bound on the rate.
  DEVICE int32_t log_of(const Coefficients& own, Energies at) const {
    const float base = kComponents == 1 ? own.base : own.base + channel_gain(at.tilt);
    return static_cast<int32_t>(smaller(uncapped_log(base, at.energy), cap_) + own.log_frequency);
  }

  DEVICE int32_t bias() const { return margin_ - reference_ * (1 << kLogBits); }

  /// Adds the switch of `command`, and sums the weights of each thread.
  DEVICE void pass(const Command& command) const {
    uint64_t sum = 0;
    auto largest = static_cast<int32_t>(kNeverSwitches);
    for (int done = 0; done < layout_.rows; done += kRowsAtOnce) {
      const int first = done * layout_.stride() + thread_index();
      Coefficients own[kRowsAtOnce];
      UNROLLED
      for (int row = 0; row < kRowsAtOnce; ++row)
        own[row] = coefficients_at(first + row * layout_.stride());
      const RowValues<kComponents> fields = follow_switch<kComponents>(block_, command, first);
      UNROLLED
      for (int row = 0; row < kRowsAtOnce; ++row) {
        const int32_t log = log_of(own[row], energies_of(own[row], fields.values[kAlong][row],
                                                         fields.values[kComponents - 1][row]));
        largest = larger(largest, log);
        sum += weight_of(log + command.bias);
      }
    }
    block_.thread_sums()[thread_index()] = sum;
    block_.thread_maxima()[thread_index()] = largest;
  }

  /// Draws candidates until one switches, or until the block has something else to do.
  DEVICE void lead() {
    uint64_t column = 0;
    for (int thread = lane_index(); thread < layout_.threads; thread += kWarp)
      column += block_.thread_sums()[thread];
    const Intervals<uint64_t> columns(column, kWarp);
    const uint64_t total = columns.total();

    int place = -1;
    bool last = false;
    if (!renews_reference(total)) {
      const float time_unit = period_mantissa_ / rounded(total);
      do {
        place = propose(columns, total, time_unit);
      } while (place < 0 && !timed_out_ && budget_ > 0);
      last = timed_out_ || budget_ <= 0;
    }
    if (place >= 0) last = ++switches_ == left_ || last;
    if (lane_index() == 0) block_.shared.command = {0, 0, bias(), last};
    if (place >= 0) reverse<kComponents>(block_, place, elapsed_);
  }

  /// Returns whether the reference has changed, so that the weights must be summed again.
  DEVICE bool renews_reference(uint64_t total) {
    if (keeps_reference_ && total >> kLowestTotal != 0 && total >> kHighestWeight == 0)
      return false;
    keeps_reference_ = true;
    auto largest = static_cast<int32_t>(kNeverSwitches);
    for (int thread = lane_index(); thread < layout_.threads; thread += kWarp)
      largest = larger(largest, block_.thread_maxima()[thread]);
    const int wanted = ((warp_max(largest) >> kLogBits) - kUsualTop) & ~3;
    if (wanted == reference_) return false;
    reference_ = wanted;
    --budget_;
    return true;
  }

  /// Lets the wait for one candidate pass. Returns its place if it switches, and else -1.
  DEVICE int propose(const Intervals<uint64_t>& columns, uint64_t total, float time_unit) {
    const MemberState& state = block_.shared.state;
    const int turn = steps_ % kWarp;
    if (turn == 0) {  // Each lane draws for one of the next 32 steps.
      words_ = draw(state.seed, Purpose::kNeel, state.run.step + steps_ + lane_index());
      wait_ = single_wait(words_);
    }
    ++steps_;
    --budget_;
    const double later = elapsed_ + times_power_of_two(shuffle(wait_, turn) * time_unit,
                                                       period_exponent_ - reference_);
    timed_out_ = copy_bits<int64_t>(later) > duration_bits_;
    if (timed_out_) return -1;
    elapsed_ = later;

    // The choice narrows from a lane of all warps, to one thread, to one of its rows.
    uint64_t target =
        fraction_of(total, shuffle(words_.b, turn), shuffle(words_.d, turn) & ~0xFFFU);
    int thread = columns.find(target);
    if (const int warps = layout_.threads / kWarp; warps > 1) {
      const uint64_t sum = block_.thread_sums()[smaller(lane_index(), warps - 1) * kWarp + thread];
      thread += kWarp * Intervals<uint64_t>(sum, warps).find(target);
    }
    const int own_place = smaller(lane_index(), layout_.rows - 1) * layout_.stride() + thread;
    const Coefficients own = coefficients_at(own_place);
    const Energies at = energies_of(own, block_.fields(kAlong)[own_place],
                                    block_.fields(kComponents - 1)[own_place]);
    const uint64_t weight = weight_of(log_of(own, at) + bias());
    const int row = Intervals<uint64_t>(weight, layout_.rows).find(target);

    const uint32_t variate = shuffle(words_.c, turn);
    const auto verdict =
        static_cast<Verdict>(shuffle(static_cast<int>(judge(own, at, weight, variate)), row));
    const int place = row * layout_.stride() + thread;
    if (verdict != Verdict::kUndecided) return verdict == Verdict::kAccepted ? place : -1;
    budget_ -= kExactSourceCost;
    const double level = open_unit(variate, 0) * static_cast<double>(shuffle(weight, row));
    const Landscape<double> exact = summed_landscape(block_, layout_.places[place].site);
    return level < switching_rate(block_.job.model.barrier, exact, reference_) ? place : -1;
  }

  DEVICE Verdict judge(const Coefficients& own, Energies at, uint64_t weight,
                       uint32_t variate) const {
    const ChannelLogs logs = ChannelLogs::of(own.base, at.energy, at.tilt, cap_);
    const auto rate_of = [&](float log) {
      return exp2f((log + own.log_frequency) * (1.0F / (1 << kLogBits)) -
                   static_cast<float>(reference_));
    };
    const float rate =
        kComponents == 1 ? rate_of(logs.easy) : 0.5F * (rate_of(logs.easy) + rate_of(logs.hard));
    const float level = (static_cast<float>(variate) * 0x1p-32F + 0x1p-53F) * rounded(weight);
    return filter_verdict(level, rate, error_factor_);
  }

  const Block& block_;
  const Layout& layout_;
  float across_factor_, cap_, error_factor_;
  int32_t margin_;

  // Only the first warp keeps these current.
  double elapsed_;
  int64_t duration_bits_;
  float period_mantissa_;
  int period_exponent_;
  int reference_, budget_;
  int left_;  ///< switches before a limit
  int steps_ = 0, switches_ = 0;
  bool keeps_reference_, timed_out_ = false;
  RandomWords words_{};
  float wait_ = 0;
};

}  // namespace hotspice::cuda
