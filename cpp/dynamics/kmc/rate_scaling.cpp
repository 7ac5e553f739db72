#include "dynamics/kmc/rate_scaling.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace hotspice {
namespace {

/// The most that one revision lowers log2 of a factor. Small steps keep a scaled transition quicker
/// than the slow ones, between which it must reach equilibrium.
constexpr double kLargestStep = 3;

/// The learnt factors are dropped if an energy drifts this far [kT] between two reviews.
constexpr double kLargestMove = 2;

/// In time resolutions: the time between reviews, and that after which a transition is dropped if
/// nothing has confirmed its factor.
constexpr double kReviewPeriod = 16;
constexpr double kLongestIdle = 64;

/// The drift per review [kT] that is left to the counts of runs to correct. It adds up to
/// kLargestMove over the longest time that a factor goes unconfirmed.
constexpr double kToleratedDrift = kLargestMove * kReviewPeriod / kLongestIdle;

Stamp spins_of(const System& system) {
  return Stamp(system.revisions().spins, system.revisions().structure);
}

/// log2 of the rates of a magnet's next switch and of the one back.
struct RatePair {
  double forth, back;

  RatePair(const BarrierModel& model, const Landscape<double>& at)
      : forth(log2_switching_rate(model, at)), back(log2_switching_rate(model, reversed(at))) {}

  double slower() const { return std::min(forth, back); }
  /// log2 of the share of time that the magnet spends in its present state, back/(forth + back).
  double occupancy() const {
    return std::min(back - forth, 0.0) - std::log2(1 + std::exp2(-std::abs(back - forth)));
  }
};

/// The sum of a magnet's couplings in kT, for a sum of |J| of `coupling` [J]. It is read from the
/// ratio of the rates where a barrier law makes that steeper than the Boltzmann factor.
double reduced_coupling(const BarrierModel& model, const Landscape<double>& at, double coupling) {
  const auto bias = [&](double shift) {
    Landscape<double> shifted = at;
    shifted.energy += shift;
    const RatePair rates(model, shifted);
    return rates.forth - rates.back;
  };
  return std::max(at.beta * coupling, std::abs(bias(coupling) - bias(-coupling)) / (4 * kLog2E));
}

/// An upper bound on the mean-field order parameter, the root of m = tanh(K m): 0 up to K = 1, then
/// m^2 <= 3 (K - 1)/K.
double mean_field_order(double K) { return K > 1 ? std::sqrt(std::min(3 - 3 / K, 1.0)) : 0; }

}  // namespace

void RateScaling::restore(Memory memory, ConditionDrift::Reference conditions,
                          const Extent& extent) {
  const auto broken = [&](const Transition& one) {
    return one.site < 0 || one.site >= extent.sites() || one.states < 0 ||
           one.states >= 1 << LocalEnvironment::kMost || one.runs < 0 || one.runs >= kRuns ||
           !(one.since <= memory.now) || !(one.factor <= 0 && one.factor > -kInfinity);
  };
  if (!(memory.resolution >= 0 && memory.now >= 0) ||
      std::any_of(memory.transitions.begin(), memory.transitions.end(), broken)) {
    throw std::invalid_argument("the rate scaling transitions are out of range");
  }
  drift_.restore(std::move(conditions), extent);
  drop_index();
  memory_ = std::move(memory);
  condition_stamp_ = {};
}

bool RateScaling::catch_up(const System& system, const Request& request) {
  const System::Revisions& revisions = system.revisions();
  const bool was_slowing = view() != nullptr;
  bool changed = !std::exchange(active_, true);
  parameter_stamp_.refresh(Stamp(revisions.parameters), [&] { environment_.refresh(system); });
  if (memory_.resolution != request.time_resolution) condition_stamp_ = {};
  condition_stamp_.refresh(Stamp(revisions.parameters, revisions.field),
                           [&] { forget_if_conditions_moved(system, request.time_resolution); });
  if (memory_.now > kReviewPeriod * memory_.resolution) review(system);
  if (index_stamp_ != spins_of(system)) {
    build_index(system);
    changed = true;
  }
  const std::pair scales(request.time_resolution, attempt_frequency(system, request));
  if (std::exchange(slowest_of_, scales) != scales) {
    view_.slowest = -std::log2(scales.first) - std::log2(scales.second);
    changed = true;
  }
  view_.factors = {factors_.data(), system.extent().row_length()};
  return changed && (was_slowing || slowed_ > 0);
}

void RateScaling::forget_if_conditions_moved(const System& system, double resolution) {
  if (drift_.distance(system, environment_.strongest()) <= kLargestMove &&
      resolution == memory_.resolution && environment_.fingerprint() == memory_.environment) {
    return;
  }
  drift_.reset_reference(system, environment_.strongest());
  drop_index();
  memory_ = {resolution, 0, environment_.fingerprint(), {}};
}

void RateScaling::review(const System& system) {
  drop_index();
  const double drift = drift_.distance(system, environment_.strongest());
  drift_.reset_reference(system, environment_.strongest());
  size_t kept = 0;
  for (Transition one : memory_.transitions) {
    const double age = (memory_.now - one.since) / memory_.resolution;
    const bool overdue = age > kRuns;
    double rise = kLog2E * std::max(drift - kToleratedDrift, 0.0);
    if (overdue && one.runs > 0) {
      // A transition that needs its factor runs once per resolution.
      rise += std::log2(age / one.runs);
      one.runs = 0;
      one.since = memory_.now;
    }
    one.factor = std::min(one.factor + rise, 0.0);
    one.since -= memory_.now;
    if (age < kLongestIdle && !(overdue && one.factor == 0)) memory_.transitions[kept++] = one;
  }
  memory_.transitions.resize(kept);
  memory_.now = 0;
}

double RateScaling::first_factor(System& system, Site site) const {
  // The flux of a transition is its rate, times the occupancy of its magnet's state, times the
  // probability of its environment. Under weak coupling, that is about the product of the
  // neighbours' occupancies. Under strong coupling, a rare state such as a domain wall can look
  // likely from within, so each magnet is also charged the cost of opposing the mean field, 2 K m.
  if (!system.custom(kAlong).zero()) return 0;  // It may hide couplings of any strength.
  const BarrierModel& model = system.barrier_model();
  const double coupling = environment_.total_coupling();
  const auto likelihood = [&](const Landscape<double>& at) {
    const double K = reduced_coupling(model, at, coupling);
    return RatePair(model, at).occupancy() - 2 * kLog2E * K * mean_field_order(K);
  };
  const Landscape<double> own = system.exact_landscape(site);
  double excess = log2_switching_rate(model, own) + likelihood(own) - view_.slowest;
  environment_.for_each_neighbour(system, site, [&](Site other) {
    if (excess > 0 && system.spins()[system.extent().index(other)] != 0 && !system.pinned(other))
      excess += likelihood(system.exact_landscape(other));
  });
  return excess > 0 && excess < kInfinity ? -excess : 0;
}

void RateScaling::drop_index() {
  if (!slots_.empty()) {
    for (const Transition& one : memory_.transitions) {
      tables_[one.site] = {};
      factors_[one.site] = 0;
    }
  }
  slots_.clear();
  tabulated_.clear();
  slowed_ = 0;
  index_stamp_ = {};
}

void RateScaling::build_index(const System& system) {
  const Extent& extent = system.extent();
  drop_index();
  tables_.resize(extent.sites());
  factors_.resize(extent.sites(), 0.0);
  fill_slots();
  for (const Transition& one : memory_.transitions) {
    tabulate(system, one);
    if (one.states == tables_[one.site].states) look_up(system, extent.site(one.site));
  }
  index_stamp_ = spins_of(system);
}

void RateScaling::fill_slots() {
  slots_.assign(std::bit_ceil(3 * memory_.transitions.size() + 16), -1);
  int place = 0;
  for (const Transition& one : memory_.transitions) slot(one.site, one.states) = place++;
}

bool RateScaling::set_factor(int site, double factor) {
  const double old = std::exchange(factors_[site], factor);
  slowed_ += (factor < 0 ? 1 : 0) - (old < 0 ? 1 : 0);
  return factor != old;
}

int& RateScaling::slot(int site, int states) {
  const uint64_t key = static_cast<uint64_t>(site) << LocalEnvironment::kMost | states;
  for (size_t probe = key * 0x9E3779B97F4A7C15 >> 32;; ++probe) {
    int& place = slots_[probe & (slots_.size() - 1)];
    if (place < 0) return place;
    const Transition& one = memory_.transitions[place];
    if (one.site == site && one.states == states) return place;
  }
}

void RateScaling::tabulate(const System& system, const Transition& one) {
  Table& table = tables_[one.site];
  if (table.start < 0 && one.factor == 0) return;
  const Site site = system.extent().site(one.site);
  const int count = environment_.state_count(system, site);
  if (one.states >= count) return;  // Only a damaged checkpoint has such a transition.
  if (table.start < 0) {
    table = {static_cast<int>(tabulated_.size()), environment_.states(system, site)};
    tabulated_.resize(tabulated_.size() + count);
  }
  tabulated_[table.start + one.states] = static_cast<float>(one.factor);
}

void RateScaling::look_up(const System& system, Site site) {
  const int index = system.extent().index(site);
  const Table& table = tables_[index];
  if (table.start >= 0 && set_factor(index, tabulated_[table.start + table.states]))
    changed_.push_back(site);
}

std::span<const Site> RateScaling::note_switch(System& system, Site site) {
  changed_.clear();
  if (!active_) return changed_;
  environment_.for_each_observer(system, site, [&](Site other, int bit) {
    Table& table = tables_[system.extent().index(other)];
    if (table.start < 0) return;
    table.states = bit != 0 ? table.states ^ bit : environment_.states(system, other);
    look_up(system, other);
  });
  const int index = system.extent().index(site);
  const int states =
      tables_[index].start >= 0 ? tables_[index].states : environment_.states(system, site);
  if (int& place = slot(index, states); place < 0) {
    place = static_cast<int>(memory_.transitions.size());
    memory_.transitions.push_back({index, states, 0, memory_.now, 0});
    if (2 * memory_.transitions.size() > slots_.size()) fill_slots();
  } else if (Transition& own = memory_.transitions[place]; ++own.runs == kRuns) {
    const double slower = RatePair(system.barrier_model(), system.exact_landscape(site)).slower();
    const double in_use = std::max(own.factor, std::min(view_.slowest - slower, 0.0));
    const double step = std::log2((memory_.now - own.since) / (kRuns * memory_.resolution));
    own = {index, states, 0, memory_.now, std::min(in_use + std::max(step, -kLargestStep), 0.0)};
    tabulate(system, own);
    look_up(system, site);
  } else if (own.runs == 1 && own.factor == 0) {
    // Waiting for a repeat spares this estimate to the switches of a cold array.
    own.factor = first_factor(system, site);
    tabulate(system, own);
    look_up(system, site);
  }
  index_stamp_ = spins_of(system);
  return changed_;
}

}  // namespace hotspice
