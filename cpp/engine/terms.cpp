#include "engine/terms.hpp"

#include <cmath>
#include <utility>

namespace hotspice {
namespace {

Vector3 unit_vector(double angle, double tilt) {
  return {std::cos(tilt) * std::cos(angle), std::cos(tilt) * std::sin(angle), std::sin(tilt)};
}

/// The same. It remembers the last one, since most protocols keep the direction of their field.
const Vector3& usual_unit_vector(double angle, double tilt) {
  thread_local double last_angle = 0, last_tilt = 0;
  thread_local Vector3 last{1, 0, 0};
  if (angle != last_angle || tilt != last_tilt) last = unit_vector(angle, tilt);
  last_angle = angle;
  last_tilt = tilt;
  return last;
}

}  // namespace

BuiltInTerm::BuiltInTerm(std::string name, TermKind kind, std::vector<Value> settings)
    : name(std::move(name)), kind(kind), settings(std::move(settings)) {
  constexpr size_t kCounts[] = {3, 1, 3, 3, 6};
  if (this->settings.size() != kCounts[static_cast<size_t>(kind)])
    throw std::invalid_argument("a term has the wrong number of settings");
}

PairModel BuiltInTerm::pair_model(const Lattice& lattice, const Grid& grid, double inertia) const {
  PairModel model;
  model.prefactor = settings[0].number;
  if (kind == TermKind::kDipoles) {
    model.exponent = settings[1].number;
    model.cutoff = settings[2].number;
    model.inertia = inertia;
    return model;
  }
  const bool unsized = settings[1].uniform() && settings[1].number == 0;
  model.test_length = settings[2].number;
  if (unsized && !lattice.lengths.empty()) {
    model.lengths = lattice.lengths;
    return model;
  }
  if (model.test_length == 0 && lattice.lengths.empty()) model.test_length = kUsualDumbbell;
  const Value length = unsized ? kUsualDumbbell : settings[1];
  const int64_t rows = length.shape.size() == 2 ? length.shape.front() : 1;
  const int64_t columns = length.uniform() ? 1 : length.shape.back();
  if (length.shape.size() > 2 || rows * columns == 0 || grid.cell_rows % rows != 0 ||
      grid.cell_columns % columns != 0)
    throw std::invalid_argument("the lengths d of the dumbbells must repeat with the unit cell");
  for (const int index : grid.cell_indices) {
    model.lengths.push_back(length[index / grid.cell_columns % rows * columns + index % columns]);
  }
  return model;
}

std::shared_ptr<const ListedCouplings> BuiltInTerm::listed_couplings(const Extent& extent,
                                                                     const Grid& grid) const {
  const auto size_of = [](const Value& list) { return list.uniform() ? 1 : list.cells->size(); };
  const size_t count = size_of(settings[0]);
  for (const Value& list : std::span(settings).first(4)) {
    if (size_of(list) != count)
      throw std::invalid_argument("the lists of couplings differ in length");
  }
  std::vector<int> sites(grid.size(), -1);
  for (int site = 0; site < extent.sites(); ++site) {
    if (grid.indices[site] >= 0) sites[grid.indices[site]] = site;
  }
  const auto site_at = [&](double index) {
    if (!(index >= 0 && index < static_cast<double>(sites.size())) ||
        sites[static_cast<size_t>(index)] < 0)
      throw std::invalid_argument("a coupling names a place where the lattice has no site");
    return sites[static_cast<size_t>(index)];
  };
  std::vector<ListedCouplings::Entry> entries(count);
  for (size_t i = 0; i < count; ++i)
    entries[i] = {
        site_at(settings[0][i]), site_at(settings[1][i]), {settings[2][i], settings[3][i]}};
  return std::make_shared<ListedCouplings>(extent, std::move(entries));
}

void apply_field(System& system, const Grid& grid, const Value& magnitude, const Value& angle,
                 const Value& tilt) {
  const Lattice& lattice = system.lattice();
  const bool parallel = (angle.uniform() && tilt.uniform()) || !lattice.in_plane();
  constexpr Vector3 kUp{0, 0, 1};
  const Vector3& common = lattice.in_plane() ? usual_unit_vector(angle[0], tilt[0]) : kUp;
  if (magnitude.uniform() && parallel) return system.set_applied(common * magnitude.number);
  for (int component = 0; component < (lattice.in_plane() ? 2 : 1); ++component) {
    system.set_applied(component, grid.gather(system.spins(), [&](int index, size_t site) {
      if (!lattice.in_plane()) return magnitude[index];
      const Vector3 axis = lattice.axis(static_cast<int>(site % lattice.extent.basis), component);
      return magnitude[index] *
             projected(parallel ? common : unit_vector(angle[index], tilt[index]), axis);
    }));
  }
}

}  // namespace hotspice
