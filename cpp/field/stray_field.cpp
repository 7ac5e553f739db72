#include "field/stray_field.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/parallel.hpp"

namespace hotspice {
namespace {

/// Rounding errors grow with the root of this, and are cleared when it is reached.
constexpr int kMostAdditions = 1 << 19;
static_assert(kMostAdditions < BoundStamps::kCapacity);

}  // namespace

StrayField::StrayField(const Extent& extent, const Kernels& kernels, int threads)
    : extent_(extent), kernels_(&kernels), threads_(threads) {}

void StrayField::set_coupling(std::shared_ptr<const Coupling> coupling) {
  coupling_ = std::move(coupling);
  reset();
}

void StrayField::reset() {
  invalidate();
  needed_ = 1;
  reach_ = -1;
  defers_ = false;
  if (!coupling_) return;
  window_ = everywhere_ = coupling_->window(kEverywhere);
  window_cost_ = everywhere_cost_ = coupling_->source_cost(everywhere_, 1);
}

void StrayField::invalidate() {
  valid_ = 0;
  revision_.advance();
  clear_pending();
}

void StrayField::require(int components, const SpinState& state) {
  if (coupling_ && valid_ < components) recompute(components, state);
  if (components == 2) spare_cost_ = 0;
}

void StrayField::configure(int reach, int components, const SpinState& state) {
  if (!coupling_) return;
  require(components, state);
  if (reach == reach_ && components == needed_) return;
  settle(state);
  const Window window = coupling_->window(reach);
  // Kept components that are not needed may reach further, so they cannot be kept.
  valid_ = components;
  const bool defers = !window.covers_all() && reach < coupling_->profile(components).support;
  if (defers) {
    bound_ = OwedBound(coupling_->stamps(reach, components), *kernels_);
    slots_.resize(extent_.sites(), -1);
  }
  if (reach != reach_) revision_.advance();
  reach_ = reach;
  needed_ = components;
  defers_ = defers;
  window_ = window;
  window_cost_ = coupling_->source_cost(window_, 1);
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
  add(window_, site, change);
  if (++additions_ >= kMostAdditions) due_ = true;
  if (defers_) toggle_pending(site, change);
  return window_cost_ * valid_;
}

void StrayField::toggle_pending(Site site, double change) {
  const int index = extent_.index(site);
  const int slot = slots_[index];
  bound_.stamp(site, slot >= 0);
  if (slot < 0) {
    const int cell = extent_.cell(site.column);
    slots_[index] = static_cast<int>(changes_.size());
    rows_.push_back(site.row);
    cells_.push_back(cell);
    offsets_.push_back(
        static_cast<int>((site.column - cell * extent_.basis) * tables_[0]->source_stride()));
    indices_.push_back(index);
    changes_.push_back(change);
    largest_change_ = std::max(largest_change_, std::abs(change));
    return;
  }
  // Switching back cancels the debt.
  slots_[indices_.back()] = slot;
  slots_[index] = -1;
  const auto remove = [slot](auto& list) {
    list[slot] = list.back();
    list.pop_back();
  };
  for (PaddedVector<int>* list : {&rows_, &cells_, &offsets_, &indices_}) remove(*list);
  remove(changes_);
}

void StrayField::clear_pending() {
  if (largest_change_ > 0 || owes()) bound_.clear();
  for (const int index : indices_) slots_[index] = -1;
  for (PaddedVector<int>* list : {&rows_, &cells_, &offsets_, &indices_}) list->clear();
  changes_.clear();
  largest_change_ = 0;
  summing_cost_ = 0;
  due_ = false;
}

double StrayField::owed(Site site, int component) {
  if (!owes()) return 0;
  const CouplingTable& table = *tables_[component];
  const int cell = extent_.cell(site.column);
  const int q = site.column - cell * extent_.basis;
  const auto count = static_cast<int>(changes_.size());
  summing_cost_ += 20 + count * owed_term_cost(extent_);
  due_ = due_ || 2 * summing_cost_ > std::min(coupling_->convolution_cost(valid_), catch_up_cost());
  return kernels_->owed_sum({.rows = rows_.data(),
                             .cells = cells_.data(),
                             .offsets = offsets_.data(),
                             .changes = changes_.data(),
                             .count = count,
                             .table = table.at(0, 0, 0) + q,
                             .nothing = static_cast<int>(q * table.source_stride()),
                             .table_stride = static_cast<int>(table.row_stride()),
                             .basis = extent_.basis,
                             .row = site.row,
                             .cell = cell,
                             .window = window_});
}

double StrayField::settle(const SpinState& state) {
  if (valid_ == 0) return 0;
  const double afresh = coupling_->convolution_cost(valid_);
  const double catching_up = catch_up_cost();
  if (catching_up > afresh || additions_ >= kMostAdditions) {
    recompute(valid_, state);
    return afresh;
  }
  for (size_t slot = 0; slot < changes_.size(); ++slot) {
    const Site site = extent_.site(indices_[slot]);
    add(window_, site, -changes_[slot]);
    add(everywhere_, site, changes_[slot]);
  }
  if (owes()) revision_.advance();
  clear_pending();
  return catching_up;
}

void StrayField::recompute(int components, const SpinState& state) {
  invalidate();
  double* fields[2] = {};
  for (int component = 0; component < components; ++component) {
    tables_[component] = &coupling_->table(component);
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
  coupling_->convolve({fields, static_cast<size_t>(components)}, work_, threads_);
  valid_ = components;
  additions_ = 0;
}

}  // namespace hotspice
