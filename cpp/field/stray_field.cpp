#include "field/stray_field.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/parallel.hpp"
#include "support/scoped_flag.hpp"

namespace hotspice {

StrayField::StrayField(const Extent& extent, const Kernels& kernels, int threads)
    : extent_(extent), kernels_(&kernels), threads_(threads) {}

void StrayField::set_coupling(std::shared_ptr<const Coupling> coupling) {
  invalidate();
  backend_ = Cloned<FieldBackend>(coupling ? coupling->make_backend() : nullptr);
  coupling_ = std::move(coupling);
  reset();
}

void StrayField::reset() {
  invalidate();
  settings_ = {.reach = -1};
  spare_cost_ = 0;
  cut_short_ = false;
  if (!coupling_) return;
  window_cost_ = everywhere_cost_ = coupling_->source_cost(kEverywhere, 1);
  backend_->configure({});
}

void StrayField::invalidate() {
  valid_ = 0;
  revision_.advance();
  clear_pending();
}

void StrayField::scale(double factor) {
  if (!coupling_) return;
  for (int component = 0; component < valid_; ++component) {
    for (double& sum : values_[component]) sum *= factor;
  }
  backend_->scale(factor);
  largest_change_ *= factor;
  revision_.advance();
  additions_ += 64;  // Scaling rounds every sum in full, as this many switches would.
  if (needs_recomputing()) invalidate();
}

void StrayField::require(int components, const SpinState& state) {
  if (coupling_ && valid_ < components) recompute(components, state);
  if (components == 2 || settings_.components == 0) spare_cost_ = 0;
}

void StrayField::configure(int reach, int components, const SpinState& state, bool computes_pairs) {
  if (!coupling_) return;
  require(components, state);
  if (reach == settings_.reach && components == settings_.components &&
      computes_pairs == settings_.computes_pairs)
    return;
  flush(state);
  // An unused component may couple beyond the window, so its sums are dropped.
  valid_ = components;
  const bool defers =
      !coupling_->patch(reach).covers_all && reach < coupling_->profile(components).support;
  backend_->configure({reach, components, defers, computes_pairs});
  settings_ = {reach, components, defers, computes_pairs};
  revision_.advance();
  cut_short_ = !defers && !coupling_->window(reach).covers_all();
  window_cost_ = coupling_->source_cost(reach, 1);
}

void StrayField::release(const SpinState& state) {
  if (!coupling_ || settings_.components == 0) return;
  flush(state);
  backend_->configure({});
  settings_ = {.components = 0};
  revision_.advance();
  cut_short_ = false;
  window_cost_ = everywhere_cost_;
}

double StrayField::flip(Site site, double change) {
  if (valid_ == 0) return 0;
  if (valid_ > settings_.components) {
    spare_cost_ += everywhere_cost_;
    if (cut_short_ || spare_cost_ > coupling_->convolution_cost(2)) valid_ = settings_.components;
    if (valid_ == 0) return 0;
  }
  pending_ = backend_->add_switch(site, change, sums(valid_), threads_);
  if (defers()) largest_change_ = std::max(largest_change_, std::abs(change));
  ++additions_;
  due_ = due_ || backend_->needs_recomputing(additions_);
  return window_cost_ * valid_;
}

void StrayField::clear_pending() {
  if (largest_change_ > 0 || has_pending()) backend_->clear();
  pending_ = 0;
  largest_change_ = 0;
  summing_cost_ = 0;
  due_ = false;
}

Vector2 StrayField::residual(Site site, int components) {
  if (!has_pending()) return {0, 0};
  summing_cost_ += 20 + pending_ * coupling_->residual_term_cost() * (0.5 + 0.5 * components);
  due_ = due_ || 2 * summing_cost_ > std::min(coupling_->convolution_cost(valid_),
                                              backend_->flush_cost(pending_, valid_));
  return backend_->residual(site, components, threads_);
}

double StrayField::flush(const SpinState& state) {
  if (valid_ == 0) return 0;
  const double afresh = backend_->compute_cost(valid_);
  const double catching_up = backend_->flush_cost(pending_, valid_);
  if (catching_up > afresh || needs_recomputing()) {
    recompute(valid_, state);
    return afresh;
  }
  if (has_pending()) {
    revision_.advance();
    backend_->flush(sums(valid_), threads_);
    largest_change_ = pending_ = 0;
  }
  clear_pending();
  return catching_up;
}

void StrayField::recompute(int components, const SpinState& state) {
  const ScopedFlag computing(computing_,
                             "a signal handler cannot use the simulation that it interrupts");
  invalidate();
  for (int component = 0; component < components; ++component)
    values_[component].resize(extent_.sites());
  parallel_ranges(threads_, extent_.cells_y, 0.5 * extent_.sites(), [&](int begin, int end) {
    for (int row = begin; row < end; ++row) {
      const int first = extent_.index({row, 0});
      kernels_->signed_moments(&state.spins[first], state.moment.rows().at(row, 0),
                               &values_[kAlong][first], extent_.row_length());
    }
  });
  backend_->compute(sums(components), threads_);
  valid_ = components;
  additions_ = 0;
}

}  // namespace hotspice
