#include "engine/terms.hpp"

#include <cmath>
#include <utility>

namespace hotspice {

BuiltInTerm::BuiltInTerm(std::string name, TermKind kind, std::vector<Value> settings)
    : name(std::move(name)), kind(kind), settings(std::move(settings)) {
  constexpr size_t kCounts[] = {2, 1, 3, 3};
  if (this->settings.size() != kCounts[static_cast<size_t>(kind)])
    throw std::invalid_argument("a term has the wrong number of settings");
}

PairModel BuiltInTerm::pair_model(const Grid& grid, double inertia) const {
  PairModel model;
  model.prefactor = settings[0].number;
  if (kind == TermKind::kDipoles) {
    model.exponent = settings[1].number;
    model.cutoff = settings[2].number;
    model.inertia = inertia;
    return model;
  }
  const Value& length = settings[1];
  const int64_t rows = length.shape.size() == 2 ? length.shape.front() : 1;
  const int64_t columns = length.uniform() ? 1 : length.shape.back();
  if (length.shape.size() > 2 || rows * columns == 0 || grid.cell_rows % rows != 0 ||
      grid.cell_columns % columns != 0)
    throw std::invalid_argument("the lengths d of the dumbbells must repeat with the unit cell");
  for (const int index : grid.cell_indices) {
    model.lengths.push_back(length[index / grid.cell_columns % rows * columns + index % columns]);
  }
  model.test_length = settings[2].number;
  return model;
}

void apply_field(System& system, const Grid& grid, const Value& magnitude, const Value& angle) {
  const Lattice& lattice = system.lattice();
  const auto direction = [&](double turn) { return Vector2{std::cos(turn), std::sin(turn)}; };
  const Vector2 common = lattice.in_plane() ? direction(angle.number) : Vector2{1, 0};
  if (magnitude.uniform() && (angle.uniform() || !lattice.in_plane()))
    return system.set_applied({magnitude.number * common.x, magnitude.number * common.y});
  if (!lattice.in_plane()) {
    return system.set_applied(
        kAlong, grid.gather(system.spins(), [&](int index, size_t) { return magnitude[index]; }));
  }
  for (const int component : {kAlong, kAcross}) {
    system.set_applied(component, grid.gather(system.spins(), [&](int index, size_t site) {
      const Vector2 axis = lattice.axis(static_cast<int>(site % lattice.extent.basis), component);
      return magnitude[index] * dot(axis, angle.uniform() ? common : direction(angle[index]));
    }));
  }
}

}  // namespace hotspice
