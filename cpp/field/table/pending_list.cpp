#include "field/table/pending_list.hpp"

#include "support/parallel.hpp"

namespace hotspice {

template <class Visit>
void PendingList::for_each_column(const Visit& visit) {
  for (PaddedVector<int>* column : {&rows_, &cells_, &offsets_, &indices_}) visit(*column);
  visit(changes_);
  if (!law_) return;
  for (PaddedVector<double>* column : {&x_, &y_, &moment_x_, &moment_y_}) visit(*column);
}

void PendingList::configure(const Coupling& coupling, bool computes_pairs) {
  lattice_ = &coupling.lattice();
  source_stride_ = coupling.table(kAlong).source_stride();
  law_ = computes_pairs ? coupling.dipole_law() : std::nullopt;
  slots_.resize(coupling.extent().sites(), -1);
}

bool PendingList::toggle(Site site, double change) {
  const Extent& extent = lattice_->extent;
  const int index = extent.index(site);
  if (const int slot = slots_[index]; slot >= 0) {
    slots_[indices_.back()] = slot;
    slots_[index] = -1;
    for_each_column([slot](auto& column) { swap_out(column, slot); });
    return true;
  }
  const int cell = extent.cell(site.column);
  const int q = site.column - cell * extent.basis;
  slots_[index] = size();
  rows_.push_back(site.row);
  cells_.push_back(cell);
  offsets_.push_back(static_cast<int>(q * source_stride_));
  indices_.push_back(index);
  changes_.push_back(change);
  if (law_) {
    const Vector2 place = lattice_->position(site);
    x_.push_back(place.x);
    y_.push_back(place.y);
    moment_x_.push_back(change * lattice_->direction(q).x);
    moment_y_.push_back(change * lattice_->direction(q).y);
  }
  return false;
}

void PendingList::scale(double factor) {
  for (auto* column : {&changes_, &moment_x_, &moment_y_}) {
    for (double& moment : *column) moment *= factor;
  }
}

void PendingList::clear() {
  for (const int index : indices_) slots_[index] = -1;
  for_each_column([](auto& column) { column.clear(); });
}

Vector2 PendingList::sum(const Kernels& kernels, const CouplingTable& along,
                         const CouplingTable* across, const Window& window, Site site) const {
  const Extent& extent = lattice_->extent;
  const int cell = extent.cell(site.column);
  const int q = site.column - cell * extent.basis;
  return kernels.residual_sum(
      {.rows = rows_.data(),
       .cells = cells_.data(),
       .offsets = offsets_.data(),
       .changes = changes_.data(),
       .count = size(),
       .tables = {along.at(0, 0, 0) + q, across != nullptr ? across->at(0, 0, 0) + q : nullptr},
       .nothing = static_cast<int>(q * source_stride_),
       .table_stride = static_cast<int>(along.row_stride()),
       .basis = extent.basis,
       .row = site.row,
       .cell = cell,
       .window = window});
}

Vector2 PendingList::sum_by_law(const Kernels& kernels, const Window& window, Site site,
                                int threads) const {
  const Block near{site.row - window.y.reach, lattice_->extent.cell(site.column) - window.x.reach,
                   window.y.width(), window.x.width()};
  const auto sum = [&](int begin, int end) {
    const DipoleList sources{x_.data() + begin,
                             y_.data() + begin,
                             moment_x_.data() + begin,
                             moment_y_.data() + begin,
                             rows_.data() + begin,
                             cells_.data() + begin,
                             end - begin};
    return kernels.dipole_sum(law_.value_or(DipoleLaw{}), sources, lattice_->position(site), near);
  };
  return sum_in_halves(threads, size(), sum);
}

}  // namespace hotspice
