// Neel-Arrhenius dynamics of one member: kinetic Monte Carlo by thinning, with the 32-bit filter
// and the draws of dynamics/kmc/small_neel.hpp.
//
// The weights are summed as floats. To draw a candidate, they are laid out on the 2^32 values of a
// random word, each rounded up to a whole number of those. Thinning takes the excess away again, so
// no rate is too small to be drawn. Double precision takes one addition per candidate, for the
// clock, and the decisions that the filter leaves open.
#pragma once

#include "exact.hpp"
#include "filter.hpp"

namespace hotspice::cuda {

/// A total weight on the 2^32 values of a word. The choice narrows from a *column*, which is one
/// lane of all warps, to a thread, and then to one of its rows. Each level is enlarged by more than
/// the roundings of its sums, so that it covers all of its parts.
///
/// - A row gains 1, which rounds it up.
/// - A thread has up to kWarp rows, so it gains kWarp for theirs and 2 for its own truncation. Its
///   sum takes up to 32 roundings of 2^-24, and the factor 1 + 2^-18 covers twice that.
/// - A column has the factor 1 + 2^-17, for that of its threads and the roundings of their sum. Its
///   4096 cover their gains (8 x 34), and six roundings of up to 256 at each of its two ends.
/// - The last column must end below 2^32. So the total leaves out 2^17 for the 32 x 4096, 2^15 for
///   the factor 1 + 2^-17, and 2^11 for the roundings of the quotient and the products.
class WordScale {
 public:
  DEVICE explicit WordScale(float total)
      : per_weight_((0x1p32F - 0x1p17F - 0x1p15F - 0x1p11F) / total) {}

  DEVICE float per_weight() const { return per_weight_; }
  DEVICE uint32_t of_row(float weight) const {
    return static_cast<uint32_t>(weight * per_weight_) + 1;
  }
  DEVICE uint32_t of_thread(float sum) const {
    return static_cast<uint32_t>(sum * per_weight_ * (1 + 0x1p-18F)) + kWarp + 2;
  }
  /// Where the column of `lane` ends, from the running sum of the columns.
  DEVICE uint32_t column_end(float running, int lane) const {
    return static_cast<uint32_t>(running * (per_weight_ * (1 + 0x1p-17F))) + 4096 * (lane + 1);
  }

 private:
  float per_weight_;
};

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
      : block_(block), layout_(block.job.layout), across_factor_(block.shared.across_factor) {
    const MemberShared& shared = block.shared;
    const Progress& run = shared.state.run;
    elapsed_ = run.elapsed;
    allowed_ = smaller(count_left(shared.limits.attempts, run.attempts),
                       count_left(shared.limits.updates, run.updates));
    budget_ = shared.budget;
    // The bits of positive doubles sort as the numbers do. The cap is that of ends_in_time().
    duration_bits_ = copy_bits<int64_t>(smaller(shared.limits.duration, 1e250));
    set_reference(shared.state.reference);
  }

  /// Runs until a limit is reached, the budget is spent, or a candidate is left open.
  DEVICE void run() {
    MemberShared& shared = block_.shared;
    for (Command command{0, 0, bias_, 0};; command = shared.command) {
      const float sum = pass(command);
      if (command.last != 0) break;
      barrier();
      if (leads()) lead(sum);
      barrier();
    }
    if (thread_index() == 0) {
      Progress& run = shared.state.run;
      const bool timed_out = allowed_ < 0;
      const int attempts = switches_ + (timed_out ? 1 : 0);
      run = {run.step + steps_,        elapsed_, run.attempts + attempts, run.updates + attempts,
             run.switches + switches_, timed_out};
      shared.state.reference = reference_;
      shared.budget = budget_ - steps_;
    }
    barrier();
  }

 private:
  /// What each thread leaves for the first warp.
  struct alignas(8) Weights {
    float sum;
    float largest;  ///< logarithm
  };

  struct Energies {
    float energy, tilt;
  };

  DEVICE Energies energies_of(const Coefficients<kComponents>& own, int32_t along,
                              int32_t across) const {
    return {own.energy(along), kComponents == 1 ? 0 : own.tilt(across, across_factor_)};
  }

  /// The logarithm of a bound on the rate, at the highest attempt frequency.
  DEVICE float log_of(float base, Energies at) const {
    if (kComponents == 2) base += channel_gain(at.tilt);
    return smaller(uncapped_log(base, at.energy), block_.job.cap);
  }

  DEVICE static float weight_of(float log, int32_t bias) {
    return copy_bits<float>(weight_bits<uint32_t>(static_cast<int32_t>(log), bias));
  }

  /// Adds the switch of `command`, and returns the sum of this thread's weights.
  ///
  /// try_rows() computes these weights again, and must get the same bits, or the rows of a thread
  /// could outgrow its sum. That relies on --fmad=false: a compiler may fuse here and not there.
  DEVICE float pass(const Command& command) const {
    Weights own{0, kNeverSwitches};
    for_each_pack(layout_, [&](int first) {
      const Cell<kComponents> cell(block_, first);
      const Fields<kComponents> fields = follow_switch<kComponents>(block_, command, first);
      const auto bases = Pack<float>::at(cell.base()), slopes = Pack<float>::at(cell.slope());
      // These are the steps of Coefficients::energy() and tilt(), with no offsets unless needed.
      Pack<float> energies[kComponents], logs;
      fields.for_each([&](int component, int row) {
        const float slope = component == kAlong ? slopes[row] : slopes[row] * across_factor_;
        energies[component][row] = slope * static_cast<float>(fields.components[component][row]);
      });
      UNROLLED
      for (int component = 0; component < kComponents && block_.job.has_offsets; ++component) {
        const auto offsets = Pack<float>::at(cell.offset(component));
        UNROLLED
        for (int row = 0; row < kRowsAtOnce; ++row) energies[component][row] += offsets[row];
      }
      UNROLLED
      for (int row = 0; row < kRowsAtOnce; ++row)
        logs[row] =
            log_of(bases[row], {energies[kAlong][row], fabsf(energies[kComponents - 1][row])});
      if (layout_.log_frequencies != nullptr) {
        const auto frequencies = Pack<float>::at(layout_.log_frequencies + first);
        UNROLLED
        for (int row = 0; row < kRowsAtOnce; ++row) logs[row] += frequencies[row];
      }
      UNROLLED
      for (int row = 0; row < kRowsAtOnce; ++row) {
        own.largest = fmaxf(own.largest, logs[row]);
        own.sum += weight_of(logs[row], command.bias);
      }
    });
    // Weights that have overflowed must take the total out of its range.
    if (static_cast<int32_t>(own.largest) + command.bias > (127 + kHighestTop) << kLogBits)
      own.sum = 2 * kHighestTotal;
    block_.scratch<Weights>()[thread_index()] = own;
    return own.sum;
  }

  /// Draws candidates until one switches, or until the block has something else to do.
  DEVICE void lead(float column) {
    const Weights* weights = block_.scratch<Weights>();
    NOT_UNROLLED
    for (int thread = thread_index() + kWarp; thread < layout_.threads; thread += kWarp)
      column += weights[thread].sum;
    const float running = running_sum(column), total = shuffle(running, kWarp - 1);
    if (total >= kLowestTotal && total < kHighestTotal) {
      const WordScale scale(total);
      const uint32_t end = scale.column_end(running, thread_index()), start = sum_before(end);
      do {
        if (propose(scale, start, end)) return;
      } while (allowed_ > 0 && steps_ < budget_);
    } else {
      float largest = kNeverSwitches;
      NOT_UNROLLED
      for (int thread = thread_index(); thread < layout_.threads; thread += kWarp)
        largest = larger(largest, weights[thread].largest);
      set_reference(static_cast<int32_t>(warp_max(largest)) >> kLogBits);
      --budget_;
    }
    if (thread_index() == 0) block_.shared.command = next_command();
  }

  DEVICE Command next_command() const {
    return {0, 0, bias_, switches_ >= allowed_ || steps_ >= budget_ ? 1 : 0};
  }

  /// Scaling the weights by a power of 2 is exact, so the reference changes no result.
  DEVICE void set_reference(int reference) {
    reference_ = reference;
    bias_ = weight_bias(reference, block_.shared.margin);
    // Beyond these limits a wait is nothing, or never ends.
    const int exponent = smaller(larger(block_.job.period_exponent - reference - 32, -920), 930);
    wait_exponent_ = static_cast<uint32_t>(exponent + 1023 - 127) << 20;
  }

  /// Lets the wait for one candidate pass. Returns whether it has switched. `start` and `end` are
  /// those of this lane's column.
  DEVICE bool propose(const WordScale& scale, uint32_t start, uint32_t end) {
    const int turn = steps_ & (kWarp - 1);
    if (turn == 0) {  // Each lane draws for one of the next 32 steps.
      const MemberState& state = block_.shared.state;
      const RandomWords words =
          draw(state.seed, Purpose::kNeel, state.run.step + (steps_ + thread_index()));
      wait_ = single_wait(words) * block_.job.period_mantissa;
      pick_ = words.b;
      variate_ = words.c;
    }
    ++steps_;
    uint32_t target = shuffle(pick_, turn);
    const float wait = shuffle(wait_, turn);
    const uint32_t variate = shuffle(variate_, turn);
    int thread = count_bits(ballot(end <= target) & lanes_before(kWarp - 1));
    target -= shuffle(start, thread);

    // Shifting the bits of a float widens it, where a conversion would be as slow as the addition.
    const uint64_t widened = (uint64_t{copy_bits<uint32_t>(wait * scale.per_weight())} << 29) +
                             (uint64_t{wait_exponent_} << 32);
    const double later = elapsed_ + copy_bits<double>(widened);
    if (copy_bits<int64_t>(later) > duration_bits_) {
      allowed_ = -1;
      return false;
    }
    elapsed_ = later;

    if (layout_.threads > kWarp) {
      const int own = thread_index() * kWarp + thread;
      const uint32_t size =
          own < layout_.threads ? scale.of_thread(block_.scratch<Weights>()[own].sum) : 0;
      const uint32_t ends = running_sum(size, kMostWarps);
      const int warp = count_bits(ballot(ends <= target && own < layout_.threads - kWarp));
      target -= shuffle(ends - size, warp);
      thread += warp * kWarp;
    }
    return try_rows(scale, thread, target, variate);
  }

  /// Each lane takes one row of `thread`, and the one that `target` falls on is the candidate.
  /// Its weights are those of pass() to the bit, which relies on --fmad=false.
  DEVICE bool try_rows(const WordScale& scale, int thread, uint32_t target, uint32_t variate) {
    const int place = layout_.place(thread, smaller(thread_index(), layout_.rows - 1));
    const Layout::Place magnet = layout_.places[place];
    const Cell<kComponents> cell(block_, place);
    const auto own = Coefficients<kComponents>::at(block_, place);
    const Energies at = energies_of(own, *cell.field(kAlong), *cell.field(kComponents - 1));
    const float frequency = layout_.log_frequencies != nullptr ? layout_.log_frequencies[place] : 0;
    const uint32_t size = scale.of_row(weight_of(log_of(own.base, at) + frequency, bias_));
    const uint32_t first = running_sum(size, layout_.rows) - size;
    const bool chosen = target - first < size && thread_index() < layout_.rows;

    const ChannelLogs logs = ChannelLogs::of(own.base, at.energy, at.tilt, block_.job.cap);
    const auto rate_of = [&](float log) {
      return exp2f(fmaf(log + frequency, 1.0F / (1 << kLogBits), -static_cast<float>(reference_)));
    };
    const float rate =
        kComponents == 1 ? rate_of(logs.easy) : 0.5F * (rate_of(logs.easy) + rate_of(logs.hard));
    const float level =
        fmaf(static_cast<float>(variate), 0x1p-32F, 0x1p-53F) * static_cast<float>(size);
    const Verdict verdict =
        filter_verdict(level, rate * scale.per_weight(), block_.shared.error_factor);

    const uint32_t lanes = ballot(chosen && verdict == Verdict::kAccepted);
    if (lanes == 0) {
      // Deciding it here would take the registers of both precisions at once.
      const bool open = chosen && verdict == Verdict::kUndecided;
      if (open) block_.shared.open = {place, variate, static_cast<float>(size), scale.per_weight()};
      if (ballot(open) != 0) allowed_ = 0;
      return false;
    }
    ++switches_;
    budget_ -= block_.job.costs.partners;
    if (chosen) reverse(block_, place, magnet, own, elapsed_, next_command());
    renew_partners<kComponents>(block_, place, lanes);
    return true;
  }

  /// The range of the total weight: from 2^kLowestTop, to 2^kHighestTop for each of 2^13 places.
  static constexpr float kLowestTotal = 0x1p-40F, kHighestTotal = 0x1p73F;
  static_assert(kLowestTop == -40 && kHighestTop == 60);

  const Block& block_;
  const Layout& layout_;
  float across_factor_;

  // Only the first warp keeps these current.
  double elapsed_;
  int64_t duration_bits_;
  int reference_ = 0;
  int32_t bias_ = 0;
  uint32_t wait_exponent_ = 0;  ///< what the high word of a widened wait gains
  int budget_;                  ///< of which each step takes one
  int allowed_;                 ///< switches before a limit; 0 to pause, and -1 once the time is up
  int steps_ = 0, switches_ = 0;

  // This lane's draws.
  float wait_ = 0;
  uint32_t pick_ = 0, variate_ = 0;
};

/// Decides an open candidate in double precision, if there is one.
template <int kComponents>
DEVICE void decide_open_candidate(const Block& block) {
  MemberShared& shared = block.shared;
  const OpenCandidate open = shared.open;
  if (open.place < 0) return;
  barrier();
  if (leads()) {
    const Layout::Place magnet = block.job.layout.places[open.place];
    const double rate = switching_rate(
        block.job.model.barrier, summed_landscape(block, magnet.site), shared.state.reference);
    const bool accepted = open_unit(open.variate, 0) * open.size < rate * open.per_weight;
    if (thread_index() == 0) {
      Progress& run = shared.state.run;
      shared.open.place = -1;
      shared.budget -= kExactSourceCost + block.job.costs.exact_magnet;
      shared.command = {};
      if (accepted) {
        reverse(block, open.place, magnet, Coefficients<kComponents>::at(block, open.place),
                run.elapsed, {});
        ++run.attempts;
        ++run.updates;
        ++run.switches;
        shared.budget -= block.job.costs.partners;
      }
    }
    if (accepted) renew_partners<kComponents>(block, open.place, 1);
  }
  barrier();
  for_each_pack(block.job.layout,
                [&](int first) { follow_switch<kComponents>(block, shared.command, first); });
  barrier();
}

}  // namespace hotspice::cuda
