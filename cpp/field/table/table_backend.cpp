#include "field/table/table_backend.hpp"

#include "field/table/grid_tile_bounds.hpp"

namespace hotspice {
namespace {

/// Reads the couplings of the watched magnets from the table.
class TableDrifts final : public DriftUpdater {
 public:
  TableDrifts(const Extent& extent, const CouplingTable& along, const CouplingTable* across)
      : extent_(extent), tables_{&along, across} {}

  void append(Site member) override {
    offsets_.push_back(static_cast<int>(member.row * tables_[kAlong]->row_stride()) +
                       member.column);
  }
  void remove(int slot) override { swap_out(offsets_, slot); }
  void follow(Site site, double change, const Drifts& drifts) const override {
    const int cell = extent_.cell(site.column);
    const int q = site.column - cell * extent_.basis;
    for (int component = 0; component < 2 && tables_[component] != nullptr; ++component) {
      const double* couplings = tables_[component]->at(q, -site.row, -cell);
      double* drift = component == kAlong ? drifts.x : drifts.y;
      for (int slot = 0; slot < drifts.count; ++slot)
        drift[slot] += change * couplings[offsets_[slot]];
    }
  }

 private:
  Extent extent_;
  const CouplingTable* tables_[2];
  std::vector<int> offsets_;  ///< of each member in a table, from the first cell
};

/// Computes the couplings of the watched magnets from the dipole law, which is quicker where the
/// table exceeds the cache. Drifts are then along x and y.
class DipoleDrifts final : public DriftUpdater {
 public:
  DipoleDrifts(const Coupling& coupling, const DipoleLaw& law)
      : lattice_(coupling.lattice()), kernels_(coupling.kernels()), law_(law) {}

  void append(Site member) override {
    const Vector2 place = lattice_.position(member);
    x_.push_back(place.x);
    y_.push_back(place.y);
  }
  void remove(int slot) override {
    swap_out(x_, slot);
    swap_out(y_, slot);
  }
  void follow(Site site, double change, const Drifts& drifts) const override {
    const Vector2 axis = lattice_.direction(lattice_.extent.sublattice(site.column));
    kernels_.dipole_drift(law_, x_.data(), y_.data(), drifts, lattice_.position(site),
                          {change * axis.x, change * axis.y});
  }
  Vector2 axis(int index) const override {
    return lattice_.direction(index % lattice_.extent.basis);
  }

 private:
  const Lattice& lattice_;
  const Kernels& kernels_;
  DipoleLaw law_;
  PaddedVector<double> x_, y_;  ///< of the members [m]
};

}  // namespace

TableBackend::TableBackend(const TableCoupling& coupling)
    : coupling_(coupling),
      window_(coupling.window(kEverywhere)),
      everywhere_(window_),
      everywhere_cost_(coupling.source_cost(kEverywhere, 1)) {}

void TableBackend::configure(const Settings& settings) {
  if (settings.defers) {
    bound_ = ResidualBound(coupling_.bound_table(settings.reach, settings.components),
                           coupling_.kernels());
    pending_.configure(coupling_, settings.computes_pairs);
  }
  settings_ = settings;
  window_ = coupling_.window(settings.reach);
}

void TableBackend::compute(Sums sums, int threads) {
  double* const fields[] = {sums.along, sums.across};
  const size_t components = sums.across != nullptr ? 2 : 1;
  for (size_t component = 0; component < components; ++component)
    tables_[component] = &coupling_.table(static_cast<int>(component));
  coupling_.convolve({fields, components}, work_, threads);
}

void TableBackend::add(const Window& window, Site site, double change, Sums sums,
                       int threads) const {
  coupling_.add_source(*tables_[kAlong], window, site, change, sums.along, threads);
  if (sums.across != nullptr)
    coupling_.add_source(*tables_[kAcross], window, site, change, sums.across, threads);
}

int TableBackend::add_switch(Site site, double change, Sums sums, int threads) {
  add(window_, site, change, sums, threads);
  if (settings_.defers) bound_.account_for(site, pending_.toggle(site, change));
  return pending_.size();
}

void TableBackend::flush(Sums sums, int threads) {
  for (int slot = 0; slot < pending_.size(); ++slot) {
    const Site site = coupling_.extent().site(pending_.index(slot));
    add(window_, site, -pending_.change(slot), sums, threads);
    add(everywhere_, site, pending_.change(slot), sums, threads);
  }
  clear();
}

void TableBackend::clear() {
  bound_.clear();
  pending_.clear();
}

bool TableBackend::needs_recomputing(int switches) const {
  constexpr int kMostSwitches = 1 << 19;  // Rounding errors grow with the root of their number.
  static_assert(kMostSwitches < BoundTable::kCapacity);
  return switches >= kMostSwitches;
}

Vector2 TableBackend::residual(Site site, int components, int threads) const {
  if (pending_.law()) {
    const Vector2 axis = coupling_.lattice().direction(coupling_.extent().sublattice(site.column));
    const Vector2 sum = pending_.sum_by_law(coupling_.kernels(), window_, site, threads);
    return {dot(axis, sum), dot(quarter_turn(axis), sum)};
  }
  return pending_.sum(coupling_.kernels(), *tables_[kAlong],
                      components == 2 ? tables_[kAcross] : nullptr, window_, site);
}

std::unique_ptr<TileBounds> TableBackend::tile_bounds(double expected) const {
  return std::make_unique<GridTileBounds>(bound_, coupling_.extent(), coupling_.kernels(),
                                          expected);
}

std::unique_ptr<DriftUpdater> TableBackend::drift_updater() const {
  if (const auto& law = pending_.law()) return std::make_unique<DipoleDrifts>(coupling_, *law);
  return std::make_unique<TableDrifts>(coupling_.extent(), *tables_[kAlong],
                                       settings_.components == 2 ? tables_[kAcross] : nullptr);
}

}  // namespace hotspice
