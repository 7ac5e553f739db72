#include "field/stray_field.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/parallel.hpp"
#include "support/scoped_flag.hpp"

namespace hotspice {
namespace {

/// Rounding errors grow with the root of this, and are cleared when it is reached.
constexpr int kMostAdditions = 1 << 19;
static_assert(kMostAdditions < BoundStamps::kCapacity);
/// Scaling rounds every sum in full, as this many additions would.
constexpr int kAdditionsPerScaling = 64;
constexpr int kMostPerScattered = 64;  // magnet, where starting afresh is dear

}  // namespace

StrayField::StrayField(const Extent& extent, const Kernels& kernels, int threads)
    : extent_(extent), kernels_(&kernels), threads_(threads) {}

void StrayField::set_coupling(std::shared_ptr<const Coupling> coupling) {
  invalidate();
  coupling_ = std::move(coupling);
  cloud_ = coupling_ ? coupling_->cloud() : nullptr;
  cloud_debts_ = {};
  reset();
}

void StrayField::reset() {
  invalidate();
  needed_ = 1;
  reach_ = -1;
  defers_ = false;
  if (!coupling_) return;
  window_ = everywhere_ = coupling_->window(kEverywhere);
  window_cost_ = everywhere_cost_ = coupling_->source_cost(kEverywhere, 1);
  if (cloud_ != nullptr) cloud_debts_.configure(*cloud_, kEverywhere, nullptr);
}

void StrayField::invalidate() {
  valid_ = 0;
  revision_.advance();
  clear_pending();
}

void StrayField::scale(double factor) {
  for (int component = 0; component < valid_; ++component) {
    for (double& sum : values_[component]) sum *= factor;
  }
  pending_.scale(factor);
  cloud_debts_.scale(factor);
  largest_change_ *= factor;
  revision_.advance();
  additions_ += kAdditionsPerScaling;
  if (needs_recomputing()) invalidate();
}

void StrayField::require(int components, const SpinState& state) {
  if (coupling_ && valid_ < components) recompute(components, state);
  if (components == 2) spare_cost_ = 0;
}

void StrayField::configure(int reach, int components, const SpinState& state, bool by_law) {
  if (!coupling_) return;
  require(components, state);
  if (reach == reach_ && components == needed_ && by_law == by_law_) return;
  settle(state);
  const Window window = coupling_->window(reach);
  // Kept components that are not needed may reach further, so they cannot be kept.
  valid_ = components;
  const bool defers =
      !coupling_->patch(reach).covers_all && reach < coupling_->profile(components).support;
  if (cloud_ != nullptr) {
    cloud_debts_.configure(*cloud_, reach, defers ? coupling_->tree_stamps(reach) : nullptr);
  } else if (defers) {
    bound_ = OwedBound(coupling_->stamps(reach, components), *kernels_);
    pending_.configure(*coupling_, by_law);
  }
  revision_.advance();
  by_law_ = by_law;
  reach_ = reach;
  needed_ = components;
  defers_ = defers;
  window_ = window;
  window_cost_ = coupling_->source_cost(reach, 1);
}

void StrayField::add(const Window& window, Site site, double change) {
  for (int component = 0; component < valid_; ++component) {
    coupling_->add_source(*tables_[component], window, site, change, values_[component].data(),
                          threads_);
  }
}

double StrayField::flip(Site site, double change) {
  if (valid_ == 0) return 0;
  if (valid_ > needed_) {
    spare_cost_ += everywhere_cost_;
    const bool cut_short = !defers_ && !window_.covers_all();
    if (cut_short || spare_cost_ > coupling_->convolution_cost(2)) valid_ = needed_;
  }
  if (cloud_ != nullptr) {
    cloud_debts_.flip({site.column, change}, sums(), threads_);
  } else {
    add(window_, site, change);
    if (defers_) bound_.stamp(site, pending_.toggle(site, change));
  }
  if (defers_) largest_change_ = std::max(largest_change_, std::abs(change));
  ++additions_;
  due_ = due_ || needs_recomputing();
  return window_cost_ * valid_;
}

void StrayField::clear_pending() {
  if (largest_change_ > 0 || owes()) cloud_ != nullptr ? cloud_debts_.clear() : bound_.clear();
  pending_.clear();
  largest_change_ = 0;
  summing_cost_ = 0;
  due_ = false;
}

Vector2 StrayField::owed(Site site, int components) {
  if (!owes()) return {0, 0};
  summing_cost_ += 20 + debts() * owed_term_cost(*coupling_) * (0.5 + 0.5 * components);
  due_ = due_ || 2 * summing_cost_ > settling_cost();
  if (cloud_ != nullptr) return cloud_debts_.owed(site.column, components == 2, threads_);
  return pending_.sum(*kernels_, *tables_[kAlong], components == 2 ? tables_[kAcross] : nullptr,
                      window_, site);
}

Vector2 StrayField::all_owed(Site site) const {
  if (!owes()) return {0, 0};
  if (cloud_ != nullptr) return cloud_debts_.owed(site.column, needed_ == 2, threads_);
  if (pending_.law()) {
    const Vector2 axis = coupling_->lattice().direction(extent_.sublattice(site.column));
    const Vector2 sum = pending_.sum_by_law(*kernels_, window_, site, threads_);
    return {dot(axis, sum), dot(quarter_turn(axis), sum)};
  }
  return pending_.sum(*kernels_, *tables_[kAlong], needed_ == 2 ? tables_[kAcross] : nullptr,
                      window_, site);
}

double StrayField::settling_cost() const {
  return owes() ? std::min(coupling_->convolution_cost(valid_), catch_up_cost()) : 0;
}

double StrayField::catch_up_cost() const {
  if (cloud_ == nullptr) return debts() * everywhere_cost_ * valid_;
  return owes() ? cloud_->adding_cost(debts(), valid_) : 0;
}

bool StrayField::needs_recomputing() const {
  if (cloud_ == nullptr) return additions_ >= kMostAdditions;
  return additions_ >= kMostPerScattered * extent_.sites() || cloud_debts_.needs_recomputing();
}

double StrayField::settle(const SpinState& state) {
  if (valid_ == 0) return 0;
  const double afresh = cloud_ != nullptr ? cloud_->adding_cost(extent_.sites(), valid_)
                                          : coupling_->convolution_cost(valid_);
  const double catching_up = catch_up_cost();
  if (catching_up > afresh || needs_recomputing()) {
    recompute(valid_, state);
    return afresh;
  }
  if (owes()) revision_.advance();
  if (cloud_ != nullptr && owes()) cloud_debts_.settle(sums(), threads_);
  for (int slot = 0; slot < pending_.size(); ++slot) {
    const Site site = extent_.site(pending_.index(slot));
    add(window_, site, -pending_.change(slot));
    add(everywhere_, site, pending_.change(slot));
  }
  clear_pending();
  return catching_up;
}

void StrayField::recompute(int components, const SpinState& state) {
  const ScopedFlag computing(computing_,
                             "a signal handler cannot use the simulation that it interrupts");
  invalidate();
  double* fields[2] = {};
  for (int component = 0; component < components; ++component) {
    if (cloud_ == nullptr) tables_[component] = &coupling_->table(component);
    values_[component].resize(extent_.sites());
    fields[component] = values_[component].data();
  }
  parallel_ranges(threads_, extent_.cells_y, 0.5 * extent_.sites(), [&](int begin, int end) {
    for (int row = begin; row < end; ++row) {
      const int first = extent_.index({row, 0});
      kernels_->signed_moments(&state.spins[first], state.moment.rows().at(row, 0),
                               fields[0] + first, extent_.row_length());
    }
  });
  if (cloud_ != nullptr) {
    work_ = values_[kAlong];
    cloud_debts_.recompute(work_.data(), {fields[kAlong], fields[kAcross]}, threads_);
  } else {
    coupling_->convolve({fields, static_cast<size_t>(components)}, work_, threads_);
  }
  valid_ = components;
  additions_ = 0;
}

}  // namespace hotspice
