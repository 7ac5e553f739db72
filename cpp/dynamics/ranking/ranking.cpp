#include "dynamics/ranking/ranking.hpp"

#include <algorithm>
#include <cmath>

#include "dynamics/prefetch.hpp"
#include "support/parallel.hpp"

namespace hotspice {
namespace {

constexpr double kTighteningCost = 250;  // ns

/// The share of the expected pending switches that the tile bounds allow for from the start.
constexpr double kReservedShare = 0.7;

Stamp ranked_state(System& system) {
  const System::Revisions& revisions = system.revisions();
  return Stamp(revisions.spins, revisions.parameters, revisions.variation,
               system.stray().revision());
}

}  // namespace

bool Ranking::suspended(const System& system) {
  parameter_stamp_.refresh(Stamp(system.revisions().parameters), [&] {
    passes_left_ = applied_margin_ = expected_ = 0;
    suspensions_ = 0;
  });
  return passes_left_ > 0;
}

void Ranking::prepare(Stepper& stepper, const Score& score) {
  const bool moved = system_ != &stepper.system;
  stepper_ = &stepper;
  system_ = &stepper.system;
  score_ = &score;
  if (tree_.empty()) tree_ = ScoreTree(system_->extent().sites(), system_->kernels(), weighted_);
  if (moved || stamp_ != ranked_state(*system_)) return rebuild();
  if (field_stamp_ != Stamp(system_->revisions().field)) follow_field();
}

void Ranking::rebuild() {
  const Extent& extent = system_->extent();
  const StrayField& stray = system_->stray();
  const Plan& plan = system_->plan({Demand::Use::kRanking, score_->components()});
  window_ = system_->affected_window(plan.reach);
  largest_change_ =
      stray.defers() ? std::max(2 * system_->largest_free_moment(), stray.largest_change()) : 0;
  if (expected_ == 0) expected_ = plan.pending;
  if (stray.defers()) tile_bounds_ = stray.backend().tile_bounds(kReservedShare * expected_);
  watched_.reset(system_->lattice(), system_->kernels(), stray);
  pass_cost_ = scoring_cost(score_->components()) * extent.sites();
  spent_ = rounds_ = 0;
  rescore_all();
}

void Ranking::rescore_all() {
  const Extent& extent = system_->extent();
  parallel_ranges(system_->threads(), extent.cells_y, pass_cost_, [&](int begin, int end) {
    const Block rows{begin, 0, end - begin, extent.row_length()};
    const auto score = [&](const Block& part, double tile_bound) {
      score_->limits(part, margin_of(tile_bound), tree_.scores());
    };
    largest_change_ > 0 ? tile_bounds_->for_each_part(rows, score) : score(rows, 0);
  });
  tree_.update_all(system_->threads());
  watched_.clear_margins();
  tightened_.clear();
  system_->reset_field_variation();
  variation_ = since_scoring_ = 0;
  lowest_level_ = kInfinity;
  tree_.neglect_below(-kInfinity);
  stamp_ = ranked_state(*system_);
  field_stamp_ = Stamp(system_->revisions().field);
  stepper_->spend(pass_cost_);
}

void Ranking::follow_field() {
  const double step = system_->field_variation() - variation_;
  variation_ = system_->field_variation();
  ++rounds_;
  if (variation_ <= applied_margin_) {
    field_stamp_ = Stamp(system_->revisions().field);
    lowest_level_ = kInfinity;
    book_cost(0.5 * watched_.size());
    for (const int member : watched_.drifted(variation_)) tighten(member);
    return;
  }
  // A wider applied_margin_ saves passes over all magnets, but leaves more limits to tighten. It is
  // adjusted so that both cost about the same.
  if (since_scoring_ < pass_cost_ / 2) {
    applied_margin_ = std::max(2 * applied_margin_, 3 * step);
  } else if (since_scoring_ > 2 * pass_cost_) {
    applied_margin_ /= 2;
  }
  if (!(applied_margin_ >= step && applied_margin_ < kInfinity)) applied_margin_ = 0;
  rescore_all();
}

void Ranking::touch(const Block& block) {
  // The drift of a watched field leaves out exchange and listed couplings, so with either of those
  // the tight limits cannot be restored.
  if (largest_change_ > 0 && system_->neighbours() == nullptr && system_->listed() == nullptr)
    watched_.restore_limits(block, tree_.scores());
  for (int row = block.row; row < block.row + block.rows; ++row) {
    const int first = system_->extent().index({row, block.column});
    tree_.touch(first, first + block.columns);
  }
}

void Ranking::rescore(const Block& block, double field_margin) {
  score_->limits(block, field_margin, tree_.scores());
  touch(block);
}

void Ranking::book_cost(double cost) {
  spent_ += cost;
  since_scoring_ += cost;
  stepper_->spend(cost);
}

double Ranking::lowest(int index) const {
  const Site site = system_->extent().site(index);
  return score_->at(site, {0, 0}, -system_->stray().bound(site));
}

double Ranking::tighten(int index) {
  const Site site = system_->extent().site(index);
  const StrayField& stray = system_->stray();
  const SiteArrays& arrays = system_->arrays();
  const Vector2 stored{*arrays.terms[kAlong].stray.at(site.row, site.column),
                       *arrays.terms[kAcross].stray.at(site.row, site.column)};
  Vector2 residual{0, 0};
  if (watched_.holds(index)) {
    const Vector2 sums = watched_.recentre(index);
    if (stray.defers()) residual = {sums.x - stored.x, sums.y - stored.y};
  } else if (stray.defers() || applied_margin_ > 0) {
    residual = stray.watched_residual(site);
    watched_.add(index, {stored.x + residual.x, stored.y + residual.y});
    book_cost(watched_.pair_cost() * stray.pending());
  }
  const double value = score_->at(site, residual);
  tree_.set(index, value);
  if (watched_.holds(index)) {
    watched_.set_margin(index, variation_, value);
    tightened_.push_back({index, value, residual});
  }
  book_cost(kTighteningCost);
  return value;
}

void Ranking::loosen(double level, double least) {
  // An avalanche lifts `level` only for a while, so limits aim below its lowest value.
  lowest_level_ = std::min(lowest_level_, level);
  tree_.neglect_below(lowest_level_);
  for (const auto& [index, value, residual] : tightened_) {
    if (!watched_.holds(index)) continue;
    const Site site = system_->extent().site(index);
    const double gap = (value < lowest_level_ ? lowest_level_ : level) - value;
    const double loose = margin_of(largest_change_ > 0 ? tile_bounds_->at(site) : 0);
    const double room = score_->field_for(site, value, std::max(gap / 2, least));
    if (room > 2 * loose && score_->at(site, {0, 0}, loose) < lowest_level_) {
      watched_.remove(index);
      rescore({site.row, site.column, 1, 1}, loose);
    } else if (const double drift_margin = std::min(room, loose / 2); drift_margin > 0) {
      const double limit = score_->at(site, residual, drift_margin * (1 + 1e-9));
      watched_.set_margin(index, variation_ + drift_margin, limit);
      tree_.set(index, limit);
    }
  }
  tightened_.clear();
}

void Ranking::flip(int index) {
  const Extent& extent = system_->extent();
  const Site site = extent.site(index);
  // In Neel dynamics a magnet may soon switch back, so it stays watched; in a descent it does not.
  if (watched_.holds(index))
    weighted_ ? watched_.set_margin(index, -kInfinity, kInfinity) : watched_.remove(index);
  tightened_.clear();
  const double change = -2 * system_->spins()[index] * system_->moment()[site];
  const double watching = largest_change_ > 0 ? watched_.pair_cost() * watched_.size() : 0;
  std::span<const int> drifted;
  run_both(
      system_->threads(), watching, [&] { flip_and_rescore(site); },
      [&] {
        if (watching == 0) return;
        watched_.follow(site, change);
        drifted = watched_.drifted(variation_);
      });
  book_cost(watching);
  ++rounds_;
  stamp_ = ranked_state(*system_);
  for (const int member : drifted) tighten(member);
  stepper_->spend(2000);
}

void Ranking::flip_and_rescore(Site site) {
  const Extent& extent = system_->extent();
  if (extent.sites() > kCachedSites && !window_.covers_all()) {
    system_->for_each_affected(window_, site, [&](const Block& block) {
      prefetch(score_->thresholds(), block);
      prefetch({tree_.scores(), extent.row_length()}, block);
    });
  }
  stepper_->flip(site);
  if (largest_change_ > 0) {
    for (const Block& block : tile_bounds_->follow(site)) {
      tile_bounds_->for_each_part(block, [&](const Block& part, double tile_bound) {
        score_->limits(part, margin_of(tile_bound), tree_.scores());
      });
      touch(block);
      book_cost(pass_cost_ / extent.sites() * block.rows * (block.columns + kFanOut));
    }
  }
  system_->for_each_affected(window_, site, [&](const Block& block) {
    rescore(block, margin_of(largest_change_ > 0 ? tile_bounds_->largest_in(block) : 0));
  });
  tree_.update();
}

void Ranking::reconsider(Site site) {
  const int index = system_->extent().index(site);
  if (watched_.holds(index)) return static_cast<void>(tighten(index));
  rescore({site.row, site.column, 1, 1},
          margin_of(largest_change_ > 0 ? tile_bounds_->at(site) : 0));
}

bool Ranking::rebuild_if_due() {
  StrayField& stray = system_->stray();
  if (applied_margin_ > 0 && since_scoring_ > 4 * pass_cost_) {
    applied_margin_ = variation_ > 0 ? applied_margin_ / 4 : 0;
    if (!stray.defers()) watched_.reset(system_->lattice(), system_->kernels(), stray);
    rescore_all();
    return true;
  }
  const double renewal = stray.recomputing_cost() + pass_cost_;
  const bool due = stray.defers() && spent_ > renewal;
  if (!due && !stray.needs_recomputing()) return false;
  expected_ = std::sqrt(expected_ * (stray.pending() + 1));
  // A switch without the ranking also updates every field, which may take a whole transform.
  const Coupling* coupling = system_->coupling();
  const double update =
      coupling != nullptr ? coupling->source_cost(kEverywhere, score_->components()) : 0;
  const double plain_switch = pass_cost_ + std::max(update, pass_cost_ / 2);
  if (const double passes = (spent_ + renewal) / plain_switch; passes > rounds_ + 1) {
    passes_left_ = std::ldexp(4 * passes, std::min(suspensions_++, 4));
  } else {
    suspensions_ = 0;
  }
  stepper_->spend(stray.flush(system_->spin_state()));
  passes_left_ > 0 ? forget() : rebuild();
  return true;
}

}  // namespace hotspice
