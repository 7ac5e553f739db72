#include "field/deferred/watch_list.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace hotspice {

void WatchList::reset(const Lattice& lattice, const Kernels& kernels, const StrayField& stray) {
  extent_ = &lattice.extent;
  kernels_ = &kernels;
  const FieldBackend::Settings& settings = stray.settings();
  updater_ = settings.defers ? stray.backend().drift_updater() : std::make_unique<DriftUpdater>();
  pair_cost_ = settings.defers ? stray.coupling()->watched_pair_cost(settings.components,
                                                                     settings.computes_pairs)
                               : 0;
  for (const Member& member : members_) slots_[member.index] = -1;
  slots_.resize(lattice.extent.sites(), -1);
  held_.assign(lattice.extent.sites() / 64 + 1, 0);
  members_.clear();
  for (auto* column : {&drift_x_, &drift_y_, &drift_margins_}) column->clear();
}

void WatchList::add(int index, Vector2 sums) {
  slots_[index] = size();
  held_[index / 64] |= uint64_t{1} << index % 64;
  members_.push_back({index, sums});
  updater_->append(extent_->site(index));
  drift_x_.push_back(0);
  drift_y_.push_back(0);
  drift_margins_.push_back(kInfinity);
}

void WatchList::remove(int index) {
  const int slot = slots_[index];
  slots_[members_.back().index] = slot;
  slots_[index] = -1;
  held_[index / 64] &= ~(uint64_t{1} << index % 64);
  swap_out(members_, slot);
  updater_->remove(slot);
  for (auto* column : {&drift_x_, &drift_y_, &drift_margins_}) swap_out(*column, slot);
}

Vector2 WatchList::recentre(int index) {
  const int slot = slots_[index];
  const Vector2 drift{std::exchange(drift_x_[slot], 0), std::exchange(drift_y_[slot], 0)};
  const Vector2 axis = updater_->axis(index);
  Vector2& centre = members_[slot].centre;
  centre.x += dot(axis, drift);
  centre.y += dot(quarter_turn(axis), drift);
  return centre;
}

void WatchList::clear_margins() {
  for (const Member& member : members_) set_margin(member.index, kInfinity, kInfinity);
}

void WatchList::restore_limits(const Block& block, double* per_site) const {
  for (int row = block.row; row < block.row + block.rows; ++row) {
    const int begin = extent_->index({row, block.column});
    const int end = begin + block.columns;
    for (int word = begin / 64; word * 64 < end; ++word) {
      for (uint64_t bits = held_[word]; bits != 0; bits &= bits - 1) {
        const int index = word * 64 + std::countr_zero(bits);
        if (index >= begin && index < end)
          per_site[index] = std::min(per_site[index], members_[slots_[index]].limit);
      }
    }
  }
}

std::span<const int> WatchList::drifted(double spent) {
  if (members_.empty()) return {};
  found_.resize(std::max(found_.size(), members_.size()));
  const std::span<int> found(
      found_.data(), kernels_->find_drifted(drifts(), drift_margins_.data(), spent, found_.data()));
  for (int& slot : found) slot = members_[slot].index;
  return found;
}

}  // namespace hotspice
