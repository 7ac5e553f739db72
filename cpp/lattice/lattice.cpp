#include "lattice/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "physics/site_arrays.hpp"

namespace hotspice {
namespace {

template <class Visit>
void for_each_nearby_pair(const Lattice& lattice, int reach, const Visit& visit) {
  const Extent& extent = lattice.extent;
  // An open array that is one large cell has no lattice beyond it.
  const bool lone_cell = !extent.periodic && extent.cells_x == 1 && extent.cells_y == 1;
  if (lone_cell) reach = 0;
  for (int from = 0; from < extent.basis; ++from) {
    for (int dy = -reach; dy <= reach; ++dy) {
      for (int dx = -reach; dx <= reach; ++dx) {
        for (int to = 0; to < extent.basis; ++to) {
          const Bond bond{from, dy, dx, to};
          const Vector2 r = lattice.separation(bond);
          if (dx != 0 || dy != 0 || to != from) visit(bond, dot(r, r));
        }
      }
    }
  }
}

}  // namespace

Lattice::Lattice(int cells_x, int cells_y, Vector2 period, std::vector<Vector2> positions,
                 const std::vector<double>& angles, Boundary boundary)
    : extent{cells_y, cells_x, static_cast<int>(positions.size()), boundary != Boundary::kOpen},
      period(period),
      positions(std::move(positions)),
      boundary(boundary) {
  if (cells_x < 1 || cells_y < 1 || extent.basis < 1 || !(period.x > 0) || !(period.y > 0)) {
    throw std::invalid_argument("a lattice needs at least one cell, one site and positive periods");
  }
  if (smaller(period.x, period.y) < 1e-60) {
    throw std::invalid_argument("the spacing is under 1e-60 m, so the magnets all but coincide");
  }
  if (!angles.empty() && angles.size() != this->positions.size()) {
    throw std::invalid_argument("a lattice needs one angle per site, or none");
  }
  if (1.0 * cells_x * cells_y * extent.basis > 0x1p30) {
    throw std::invalid_argument("a lattice holds at most 2^30 sites");
  }
  // cos(pi/2) is 6e-17 in floating point, and at T = 0 that would be a field.
  const auto snapped = [](double value) { return std::abs(value) < 1e-15 ? 0 : value; };
  for (const double angle : angles) {
    axes.push_back({snapped(std::cos(angle)), snapped(std::sin(angle))});
  }
}

Vector2 Lattice::axis(int q, int component) const {
  return component == kAlong ? axes[q] : quarter_turn(axes[q]);
}

double Lattice::cosine(int target, int component, int source) const {
  if (!in_plane()) return component == kAlong ? 1 : 0;
  return dot(axis(target, component), axes[source]);
}

Vector2 Lattice::separation(const Bond& bond) const {
  return {bond.dx * period.x + (positions[bond.to].x - positions[bond.from].x),
          bond.dy * period.y + (positions[bond.to].y - positions[bond.from].y)};
}

std::vector<Bond> Lattice::shell_bonds(int shell, double spread) const {
  double inner = -1;  // Squared radii of the last two shells found.
  double outer = -1;
  for (int found = 0; found < shell; ++found) {
    inner = outer;
    double shortest = kInfinity;
    for_each_nearby_pair(*this, shell, [&](const Bond& /*bond*/, double r2) {
      if (r2 > inner) shortest = std::min(shortest, r2);
    });
    const double radius = std::sqrt(shortest) + spread;
    outer = radius * radius * (1 + 1e-6);
  }
  std::vector<Bond> bonds;
  for_each_nearby_pair(*this, shell, [&](const Bond& bond, double r2) {
    if (r2 > inner && r2 <= outer) bonds.push_back(bond);
  });
  return bonds;
}

}  // namespace hotspice
