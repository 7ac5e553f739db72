#include "field/watch_list.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace hotspice {

void WatchList::reset(const Lattice& lattice, const Kernels& kernels, const StrayField& stray) {
  lattice_ = &lattice;
  kernels_ = &kernels;
  stray_ = &stray;
  cloud_ = stray.defers() ? stray.coupling()->cloud() : nullptr;
  law_ = stray.defers() && cloud_ == nullptr ? stray.pending().law() : std::nullopt;
  pair_cost_ = stray.defers()
                   ? watched_pair_cost(*stray.coupling(), stray.components(), law_.has_value())
                   : 0;
  magnets_.clear();
  for (const Member& member : members_) slots_[member.index] = -1;
  slots_.resize(lattice.extent.sites(), -1);
  held_.assign(lattice.extent.sites() / 64 + 1, 0);
  members_.clear();
  offsets_.clear();
  for (auto* column : {&x_, &y_, &drift_x_, &drift_y_, &allowances_}) column->clear();
}

void WatchList::add(int index, Vector2 sums) {
  const Site site = lattice_->extent.site(index);
  const Vector2 place = lattice_->position(site);
  slots_[index] = size();
  held_[index / 64] |= uint64_t{1} << index % 64;
  members_.push_back({index, sums});
  if (cloud_ != nullptr) magnets_.push_back(cloud_->magnets()[index]);
  offsets_.push_back(stray_->defers() && cloud_ == nullptr
                         ? static_cast<int>(site.row * stray_->table(kAlong).row_stride()) +
                               site.column
                         : 0);
  x_.push_back(place.x);
  y_.push_back(place.y);
  drift_x_.push_back(0);
  drift_y_.push_back(0);
  allowances_.push_back(kInfinity);
}

void WatchList::remove(int index) {
  const int slot = slots_[index];
  slots_[members_.back().index] = slot;
  slots_[index] = -1;
  held_[index / 64] &= ~(uint64_t{1} << index % 64);
  const auto drop = [slot](auto& column) {
    column[slot] = column.back();
    column.pop_back();
  };
  drop(members_);
  drop(offsets_);
  if (cloud_ != nullptr) magnets_.drop(slot);
  for (auto* column : {&x_, &y_, &drift_x_, &drift_y_, &allowances_}) drop(*column);
}

Vector2 WatchList::recentre(int index) {
  const int slot = slots_[index];
  const Vector2 drift{std::exchange(drift_x_[slot], 0), std::exchange(drift_y_[slot], 0)};
  const Vector2 axis = law_ ? lattice_->direction(index % lattice_->extent.basis) : Vector2{1, 0};
  Vector2& centre = members_[slot].centre;
  centre.x += dot(axis, drift);
  centre.y += dot(quarter_turn(axis), drift);
  return centre;
}

void WatchList::allow_all() {
  for (const Member& member : members_) allow(member.index, kInfinity, kInfinity);
}

void WatchList::restore_limits(const Block& block, double* per_site) const {
  for (int row = block.row; row < block.row + block.rows; ++row) {
    const int begin = lattice_->extent.index({row, block.column});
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

void WatchList::follow(Site site, double change) {
  if (cloud_ != nullptr) {
    return cloud_->add_to(magnets_, {site.column, change},
                          {drift_x_.data(), stray_->components() == 2 ? drift_y_.data() : nullptr});
  }
  const int cell = lattice_->extent.cell(site.column);
  const int q = site.column - cell * lattice_->extent.basis;
  if (law_) {
    const Vector2 axis = lattice_->direction(q);
    return kernels_->dipole_drift(*law_, columns(), lattice_->position(site),
                                  {change * axis.x, change * axis.y});
  }
  for (int component = 0; component < stray_->components(); ++component) {
    const double* couplings = stray_->table(component).at(q, -site.row, -cell);
    double* drift = (component == kAlong ? drift_x_ : drift_y_).data();
    for (int slot = 0; slot < size(); ++slot) drift[slot] += change * couplings[offsets_[slot]];
  }
}

std::span<const int> WatchList::strays(double spent) {
  if (members_.empty()) return {};
  found_.resize(std::max(found_.size(), members_.size()));
  const std::span<int> found(
      found_.data(), kernels_->find_strays(columns(), allowances_.data(), spent, found_.data()));
  for (int& slot : found) slot = members_[slot].index;
  return found;
}

}  // namespace hotspice
