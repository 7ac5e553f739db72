#include "dynamics/kmc/neel.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <utility>

#include "dynamics/kmc/rough_exp2.hpp"
#include "dynamics/prefetch.hpp"
#include "field/energies.hpp"
#include "support/parallel.hpp"

namespace hotspice {
namespace {

/// Factors by which recomputed rate bounds may exceed the old ones at the same applied field:
/// kRedrawnBounds for their piecewise linear exponential, and kFlushedBounds if pending switches
/// may have been flushed since. That is exp(2 kNeelMargin), times 2 for their estimate of two
/// channels.
constexpr double kRedrawnBounds = 1.07;
constexpr double kFlushedBounds = 4.6;
static_assert(kNeelMargin <= 0.4);

/// A change of log2 of the total rate beyond which the next change is likely to leave the range of
/// the stored bounds.
constexpr double kLargeJump = 50;

/// A margin [J] that shifts no energy, but lets ranked_barrier() answer with a limit from its
/// table.
constexpr double kLeastMargin = 1e-300;

/// switching_rate() to within kRoughError, without the mathematics library; 0 beyond its range.
double rough_rate(const BarrierModel& model, const Landscape<double>& at, double reference,
                  double margin) {
  reference -= at.log_frequency;
  const auto log_of = [&](double side) {
    return log2_rate(ranked_barrier(model, at, side, margin), at.beta) - reference;
  };
  const double easy = log_of(-1), hard = model.two_channels() ? log_of(1) : easy;
  if (!(std::abs(larger(easy, hard)) < 900)) return 0;
  return model.two_channels() ? 0.5 * (rough_exp2(easy) + rough_exp2(hard)) : rough_exp2(easy);
}

Stamp state_of(System& system) {
  return Stamp(system.revisions().spins, system.stray().revision());
}
Stamp parameters_of(const System& system) {
  return Stamp(system.revisions().parameters, system.revisions().variation);
}
Stamp field_of(const System& system) { return Stamp(system.revisions().field); }

}  // namespace

void Neel::advance(Stepper& stepper) {
  System& system = stepper.system;
  check_barrier_model(system);
  if (stepper.route.path == Path::kSmallArray) {
    if (rate_scaling_.prepare(system, stepper.run.request)) forget_rates();
    return small_.get().advance(stepper, draws_, flicker_);
  }
  if (stepper.route.path != Path::kRanked) return advance_while(stepper, [] { return true; });
  Ranking& ranking = ranked_.get().ranking();
  while (stepper.should_go_on()) {
    if (!ranking.suspended(system)) {
      if (rate_scaling_.prepare(system, stepper.run.request)) forget_rates();
      if (ranked_.get().advance(stepper, rate_scaling_, flicker_)) forget_rates();
      continue;
    }
    advance_while(stepper, [&] {
      ranking.report_pass();
      return ranking.suspended(system);
    });
  }
}

void Neel::forget_rates() {
  stored_ = Stored::kNothing;
  if (RankedNeel* ranked = ranked_.made()) ranked->ranking().forget();
}

void Neel::trim(const System& system) {
  constexpr int kQuickToSum = 500;  // sites, whose integer fields take a few microseconds
  if (SmallNeel* small = small_.made())
    system.extent().sites() > kQuickToSum ? small->trim() : small_.drop();
}

template <class Condition>
void Neel::advance_while(Stepper& stepper, const Condition& after_each) {
  System& system = stepper.system;
  stepper.prepare(stepper.route.demand);
  if (tree_.empty()) tree_ = SumTree(system.extent().sites(), system.kernels());
  // A flush since the last call has moved the stored fields by their residuals. That used up the
  // margin of the bounds, which cannot also cover the residuals of new pending switches.
  if (state_stamp_ != state_of(system) || parameter_stamp_ != parameters_of(system))
    stored_ = Stored::kNothing;
  do {
    propose(stepper);
  } while (after_each() && stepper.should_go_on());
}

void Neel::propose(Stepper& stepper) {
  System& system = stepper.system;
  Run& run = stepper.run;
  if (rate_scaling_.prepare(system, run.request)) forget_rates();
  const NeelDraws::Step random = draws_.next(system.kernels(), stepper.clock);
  const double scaled_wait = random.wait / attempt_frequency(system, run.request);
  const double remaining = run.request.duration - run.elapsed;

  // Cheap lower limits on the wait often show that it is too long, with no pass over the magnets.
  double wait = scaled_wait * shortest_time_scale(system);
  if (wait <= remaining && (stored_ == Stored::kNothing || field_stamp_ != field_of(system))) {
    compute_logarithms(stepper, kNeelMargin);
    wait = scaled_wait * shortest_time_scale(system);
  }
  if (wait <= remaining && stored_ == Stored::kLogarithms) {
    compute_bounds(system);
    wait = scaled_wait * shortest_time_scale(system);
  }
  if (!rate_scaling_.pass_time(stepper, wait)) {
    stepper.count_attempts(1);
    ++run.updates;
    return;
  }

  const int index = tree_.find(random.pick);
  const Site site = system.extent().site(index);
  stepper.spend(200);
  const Extent& extent = system.extent();
  if (extent.sites() > kCachedSites && !window_.covers_all() && window_.y.reach < 8) {
    window_.for_each_block(
        site.row, extent.cell(site.column), extent.basis, [&](const Block& block, int, int) {
          for (const Rows values :
               {system.arrays().terms[kAlong].stray, system.barrier_anisotropy().rows(),
                Rows{tree_.weights(), extent.row_length()}})
            prefetch(values, block);
        });
  }
  if (!accepts(system, site, random.variate * tree_.weights()[index])) {
    // A barrier may jump within the margin, which leaves its bound far above its rate. With no
    // margin, no bound is much over twice its rate. So once refusals have cost as much as a pass,
    // the bounds are recomputed without one.
    if (++refusals_ > 64 + system.extent().sites() / 64 && field_margin_ > 0)
      compute_logarithms(stepper, 0);
    return;
  }
  refusals_ = 0;
  stepper.count_attempts(1);
  ++run.updates;
  stepper.flip(site);
  flicker_.note(index);
  follow_switch(stepper, site);
}

double Neel::shortest_time_scale(System& system) const {
  if (stored_ == Stored::kNothing) return 0;
  // While only logarithms are stored there is no sum, but no bound exceeds about 1.
  const double total = stored_ == Stored::kBounds ? tree_.total() : 1.01 * system.magnets();
  if (field_stamp_ == field_of(system)) return time_scale_ / total;

  const BarrierModel& model = system.barrier_model();
  if (!model.continuous()) return 0;
  // A scaled rate also rises as the reverse rate falls, which doubles the slope.
  const double fall = model.steepest_fall() * system.barrier_moment(system.largest_free_moment()) *
                      system.field_variation() * (rate_scaling_.view() != nullptr ? 2 : 1);
  // The limit must hold for the bounds that will be drawn from, and not merely for the rates.
  const double growth = kRedrawnBounds * (system.stray().defers() ? kFlushedBounds : 1) *
                        (model.tabulated() ? std::exp(2 * kTableSlack) : 1);
  const double scale =
      std::exp2(log2_rate(fall * (1 + 1e-9), system.beta().largest()) - reference_) /
      (total * growth);
  return scale > 0 ? scale
                   : 0;  // NaN comes from a zero moment times an infinite field_variation().
}

bool Neel::accepts(System& system, Site site, double level) const {
  const BarrierModel& model = system.barrier_model();
  const RateFactors* scaling = rate_scaling_.view();
  const double factor = scaling != nullptr ? *scaling->factors.at(site.row, site.column) : 0;
  const auto rate = [&](const Landscape<double>& at, double margin) {
    if (scaling == nullptr || factor == 0) return switching_rate(model, at, reference_, margin);
    return std::exp2(log2_scaled_rate(model, at, factor, scaling->slowest, margin) - reference_);
  };
  // Rates with a margin are cheap limits: they need no residual, and only the table of a law.
  if (system.stray().has_pending() || model.table != nullptr) {
    const double spin = system.spins()[system.extent().index(site)];
    const Landscape<double> stale = landscape(system.arrays(), model, spin, site.row, site.column);
    const double margin = system.stray().has_pending()
                              ? system.moment()[site] * system.stray().bound(site)
                              : kLeastMargin;
    const auto limit = [&](double side) {
      const double rough = factor == 0 ? rough_rate(model, stale, reference_, side * margin) : 0;
      return rough > 0 ? rough * (1 + side * kRoughError) : rate(stale, side * margin);
    };
    if (level < limit(-1)) return true;
    if (level >= limit(1)) return false;
  }
  return level < rate(system.exact_landscape(site), 0);
}

void Neel::compute_logarithms(Stepper& stepper, double energy_margin) {
  System& system = stepper.system;
  StrayField& stray = system.stray();
  const Extent& extent = system.extent();
  const double sensitivity = system.barrier_moment(system.largest_free_moment()) *
                             system.beta().largest() * system.barrier_model().sensitivity();
  field_margin_ = stray.defers() && sensitivity > 0 ? energy_margin / sensitivity : 0;
  refusals_ = 0;
  if (stray.largest_bound() > field_margin_) stepper.spend(stray.flush(system.spin_state()));
  stepper.flush_if_due();

  window_ = system.affected_window(system.coupling() != nullptr ? stray.reach() : 0);

  double largest = -kInfinity;
  std::mutex merging;
  parallel_ranges(system.threads(), extent.cells_y, extent.sites(), [&](int begin, int end) {
    const double part = system.kernels().log_rates(
        system.arrays(), system.barrier_model(), rate_scaling_.view(), field_margin_,
        {begin, 0, end - begin, extent.row_length()}, tree_.weights());
    const std::scoped_lock lock(merging);
    largest = std::max(largest, part);
  });
  check_rates(largest);
  reference_ = largest;
  // Saving counts as a change of parameters, so a loaded simulation goes on as the saved one.
  if (parameter_stamp_ != parameters_of(system)) last_total_ = largest;
  time_scale_ = std::exp2(-reference_);
  stored_ = Stored::kLogarithms;
  system.reset_field_variation();
  state_stamp_ = state_of(system);
  parameter_stamp_ = parameters_of(system);
  field_stamp_ = field_of(system);
  stepper.spend(2.0 * extent.sites());
}

void Neel::compute_bounds(const System& system) {
  const Extent& extent = system.extent();
  const int sites = extent.sites();
  parallel_ranges(system.threads(), sites, 0.4 * sites, [&](int begin, int end) {
    system.kernels().exponentiate(tree_.weights() + begin, end - begin, reference_);
  });
  tree_.update_all(system.threads());
  stored_ = Stored::kBounds;
}

void Neel::follow_switch(Stepper& stepper, Site site) {
  System& system = stepper.system;
  const Extent& extent = system.extent();
  const Kernels& kernels = system.kernels();
  const std::span<const Site> rescaled = rate_scaling_.note_switch(system, site);
  const Stamp unflushed = state_of(system);
  stepper.flush_if_due();
  stored_ = Stored::kNothing;
  if (stepper.has_hook() || system.stray().largest_bound() > field_margin_ ||
      unflushed != state_of(system))
    return;
  const auto bound = [&](const Block& block) {
    kernels.rate_bounds(system.arrays(), system.barrier_model(), rate_scaling_.view(),
                        field_margin_, block, reference_, tree_.weights());
  };
  if (system.affects_all(window_)) {
    reference_ += std::logb(tree_.total());
    // Far above kT the total leaps out of range at most switches, and this pass would be wasted.
    if (std::abs(reference_ - std::exchange(last_total_, reference_)) > kLargeJump) return;
    time_scale_ = std::exp2(-reference_);
    parallel_ranges(system.threads(), extent.cells_y, extent.sites(), [&](int begin, int end) {
      bound({begin, 0, end - begin, extent.row_length()});
    });
    tree_.update_all(system.threads());
    stepper.spend(2.0 * extent.sites());
  } else {
    const auto renew = [&](const Block& block) {
      bound(block);
      for (int row = block.row; row < block.row + block.rows; ++row) {
        const int first = extent.index({row, block.column});
        tree_.touch(first, first + block.columns);
      }
    };
    system.for_each_affected(window_, site, renew);
    for (const Site other : rescaled) renew({other.row, other.column, 1, 1});
    tree_.update();
  }
  state_stamp_ = unflushed;
  // Bounds far from reference_ would overflow or underflow, so they are then recomputed.
  if (tree_.total() > 0x1p-200 && tree_.total() < 0x1p200) stored_ = Stored::kBounds;
}

}  // namespace hotspice
