#include "lattice/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace hotspice {
namespace {

constexpr double kUpright = 1e-6;  // rad from the vertical

/// Calls visit(bond, squared length) for the pairs within `reach` cells. It may leave out those
/// beyond `limit` [m^2], which may shrink meanwhile.
template <class Visit>
void for_each_nearby_pair(const Lattice& lattice, int reach, const double& limit,
                          const Visit& visit) {
  const Extent& extent = lattice.extent;
  // An open array that is one large cell has no lattice beyond it.
  const bool lone_cell = !extent.periodic && extent.cells_x == 1 && extent.cells_y == 1;
  if (lone_cell) reach = 0;
  for (int from = 0; from < extent.basis; ++from) {
    const double radius = std::sqrt(limit);
    const auto cells = [&](double place, double period) {
      if (!lattice.tree) return reach;
      return std::abs(place) + radius < period / 2
                 ? 0
                 : static_cast<int>(std::min(1.0 * reach, radius / period + 1));
    };
    const Vector3 centre = lattice.tree ? lattice.sorted().nodes().front().box.centre : Vector3{};
    const int rows = cells(lattice.positions[from].y - centre.y, lattice.period.y);
    const int columns = cells(lattice.positions[from].x - centre.x, lattice.period.x);
    const auto visit_range = [&](int begin, int end) {
      for (int dy = -rows; dy <= rows; ++dy) {
        for (int dx = -columns; dx <= columns; ++dx) {
          for (int to = begin; to < end; ++to) {
            const Bond bond{from, dy, dx, to};
            const Vector2 r = lattice.separation(bond);
            const double rise = lattice.rise(from, to);
            if (dx != 0 || dy != 0 || to != from) visit(bond, dot(r, r) + rise * rise);
          }
        }
      }
    };
    lattice.tree ? lattice.sorted().for_each_range({lattice.point(from), {}}, radius, visit_range)
                 : visit_range(0, extent.basis);
  }
}

}  // namespace

Lattice::Lattice(int cells_x, int cells_y, Vector2 period, Basis basis, Boundary boundary,
                 int most_dense)
    : extent{cells_y, cells_x, static_cast<int>(basis.positions.size()),
             boundary != Boundary::kOpen},
      period(period),
      positions(std::move(basis.positions)),
      heights(std::move(basis.heights)),
      lengths(std::move(basis.lengths)),
      boundary(boundary) {
  if (cells_x < 1 || cells_y < 1 || extent.basis < 1 || !(period.x > 0) || !(period.y > 0)) {
    throw std::invalid_argument("a lattice needs at least one cell, one site and positive periods");
  }
  if (smaller(period.x, period.y) < 1e-60) {
    throw std::invalid_argument("the spacing is under 1e-60 m, so the magnets all but coincide");
  }
  for (const size_t size :
       {basis.angles.size(), basis.tilts.size(), heights.size(), lengths.size()}) {
    if (size != 0 && size != positions.size())
      throw std::invalid_argument("a lattice needs one of each value per site, or none");
  }
  if (1.0 * cells_x * cells_y * extent.basis > 0x1p30) {
    throw std::invalid_argument("a lattice holds at most 2^30 sites");
  }
  // cos(pi/2) is 6e-17 in floating point, and at T = 0 that would be a field.
  const auto snapped = [](double value) { return std::abs(value) < 1e-15 ? 0 : value; };
  heights.resize(positions.size());
  basis.tilts.resize(positions.size());
  axes.assign(positions.size(), {0, 0, 1});
  for (size_t q = 0; q < basis.angles.size(); ++q) {
    const Vector2 heading{snapped(std::cos(basis.angles[q])), snapped(std::sin(basis.angles[q]))};
    // A right angle may have been stored in single precision.
    const double cosine = std::cos(basis.tilts[q]);
    const bool upright = std::abs(cosine) < kUpright;
    const double up = std::sin(basis.tilts[q]);
    axes[q] = upright ? Vector3{0, 0, std::round(up)}
                      : Vector3{cosine * heading.x, cosine * heading.y, snapped(up)};
    across.push_back(upright ? Vector2{} : quarter_turn(heading));
    flat = flat && basis.tilts[q] == 0;
  }
  flat = flat && std::equal(heights.begin() + 1, heights.end(), heights.begin());

  if (extent.sites() > extent.basis) return;
  scattered = extent.basis > most_dense;
  if (!scattered && (boundary != Boundary::kEwald || extent.basis <= most_dense / 10)) return;
  std::vector<Vector3> points(extent.basis);
  for (int q = 0; q < extent.basis; ++q) points[q] = point(q);
  const std::vector<int>& order =
      tree.emplace(points, extent.periodic ? period : Vector2{kInfinity, kInfinity}).order();
  ranks.resize(order.size());
  for (int q = 0; q < extent.basis; ++q) ranks[order[q]] = q;
  positions = reordered(std::move(positions));
  heights = reordered(std::move(heights));
  axes = reordered(std::move(axes));
  across = reordered(std::move(across));
  lengths = reordered(std::move(lengths));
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
    for_each_nearby_pair(*this, shell, shortest, [&](const Bond& /*bond*/, double r2) {
      if (r2 > inner) shortest = std::min(shortest, r2);
    });
    const double radius = std::sqrt(shortest) + spread;
    outer = radius * radius * (1 + 1e-6);
  }
  std::vector<Bond> bonds;
  for_each_nearby_pair(*this, shell, outer, [&](const Bond& bond, double r2) {
    if (r2 > inner && r2 <= outer) bonds.push_back(bond);
  });
  return bonds;
}

}  // namespace hotspice
