#include "dynamics/kmc/rate_scaling.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hotspice {
namespace {

/// The most that one revision lowers log2 of a factor. Small steps keep a scaled transition quicker
/// than the slow ones, between which it must reach equilibrium.
constexpr double kLargestStep = 3;

/// The learnt factors are dropped once an energy has drifted this far [kT].
constexpr double kLargestMove = 2;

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
  if (memory_.now > kRuns * memory_.resolution) forget_idle();
  if (index_stamp_ != Stamp(revisions.spins)) {
    build_index(system);
    changed = true;
  }
  const double slowest =
      -std::log2(request.time_resolution) - std::log2(attempt_frequency(system, request));
  changed = changed || slowest != view_.slowest;
  view_ = {{factors_.data(), system.extent().row_length()}, slowest};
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

void RateScaling::forget_idle() {
  drop_index();
  // A transition that needs its factor runs about once per resolution.
  const double oldest = memory_.now - 2 * kRuns * memory_.resolution;
  std::erase_if(memory_.transitions, [&](const Transition& one) { return !(one.since > oldest); });
  for (Transition& one : memory_.transitions) one.since -= memory_.now;
  memory_.now = 0;
}

void RateScaling::drop_index() {
  for (size_t place = 0; place < next_.size(); ++place) {
    first_[memory_.transitions[place].site] = -1;
    factors_[memory_.transitions[place].site] = 0;
  }
  next_.clear();
  slowed_ = 0;
  index_stamp_ = {};
}

void RateScaling::build_index(const System& system) {
  const Extent& extent = system.extent();
  drop_index();
  first_.resize(extent.sites(), -1);
  factors_.resize(extent.sites(), 0.0);
  for (const Transition& one : memory_.transitions) {
    next_.push_back(std::exchange(first_[one.site], static_cast<int>(next_.size())));
    if (one.factor < 0 && one.states == environment_.states(system, extent.site(one.site)))
      set_factor(one.site, one.factor);
  }
  index_stamp_ = Stamp(system.revisions().spins);
}

bool RateScaling::set_factor(int site, double factor) {
  const double old = std::exchange(factors_[site], factor);
  slowed_ += (factor < 0 ? 1 : 0) - (old < 0 ? 1 : 0);
  return factor != old;
}

RateScaling::Transition* RateScaling::find(int site, int states) {
  for (int place = first_[site]; place >= 0; place = next_[place]) {
    if (memory_.transitions[place].states == states) return &memory_.transitions[place];
  }
  return nullptr;
}

void RateScaling::look_up(const System& system, Site site) {
  const int index = system.extent().index(site);
  if (first_[index] < 0) return;
  const Transition* known = find(index, environment_.states(system, site));
  const double factor = known != nullptr ? known->factor : 0;
  if (set_factor(index, factor)) changed_.push_back(site);
}

std::span<const Site> RateScaling::note_switch(System& system, Site site) {
  changed_.clear();
  if (!active_) return changed_;
  const int index = system.extent().index(site);
  const int states = environment_.states(system, site);
  Transition* own = find(index, states);
  if (own == nullptr) {
    next_.push_back(std::exchange(first_[index], static_cast<int>(next_.size())));
    memory_.transitions.push_back({index, states, 0, memory_.now, 0});
  } else if (++own->runs == kRuns) {
    const BarrierModel& model = system.barrier_model();
    const Landscape<double> at = system.exact_landscape(site);
    const double slower =
        std::min(log2_switching_rate(model, at), log2_switching_rate(model, reversed(at)));
    const double in_use = std::max(own->factor, std::min(view_.slowest - slower, 0.0));
    const double step = std::log2((memory_.now - own->since) / (kRuns * memory_.resolution));
    *own = {index, states, 0, memory_.now, std::min(in_use + std::max(step, -kLargestStep), 0.0)};
    look_up(system, site);
  }
  environment_.for_each_observer(system, site, [&](Site other) { look_up(system, other); });
  index_stamp_ = Stamp(system.revisions().spins);
  return changed_;
}

}  // namespace hotspice
