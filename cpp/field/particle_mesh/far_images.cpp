#include "field/particle_mesh/far_images.hpp"

#include "field/particle_mesh/polynomials.hpp"
#include "field/table/infinite_sum.hpp"
#include "support/interrupt.hpp"

namespace hotspice {
namespace {

/// Images count as dipoles in a thin sheet once they are this many times their size away.
constexpr double kDipoleDistance = 100;

/// Three test dipoles, along x, y and z, whose couplings give the dipole tensor of the images. The
/// third lies `rise` above the plane, where the xz and yz parts do not vanish.
class Probes {
 public:
  explicit Probes(const ParticleLaw& law)
      : rise(1e-4 * smaller(law.box.x, law.box.y)),
        law_(law),
        lattice_(1, 1, law.box, {{3, {0, 0}}, {0, kPi / 2, 0}, {0, 0, rise}, {0, 0, kPi / 2}},
                 Boundary::kEwald) {
    model_.inertia = law.inertia;
    model_.prefactor = 1 / kMu0Over4Pi;
  }

  double all_images(int target, int source, Vector2 r) const {
    return sum_all_images(lattice_, PairLaw(lattice_, model_, target, kAlong, source), r).front();
  }

  double far_images(int target, int source, Vector2 r) const {
    const PairLaw pair(lattice_, model_, target, kAlong, source);
    double sum = all_images(target, source, r);
    for (int ny = -law_.images_y; ny <= law_.images_y; ++ny) {
      for (int nx = -law_.images_x; nx <= law_.images_x; ++nx)
        sum -= pair({r.x + nx * law_.box.x, r.y + ny * law_.box.y});
    }
    return sum;
  }

  double rise;  ///< [m]

 private:
  const ParticleLaw& law_;
  Lattice lattice_;
  PairModel model_;
};

}  // namespace

std::vector<double> fit_far_images(ParticleLaw& law, double scale) {
  const int fewest = std::max(law.box.x, law.box.y) < kDipoleDistance * scale ? 1 : 0;
  const auto images = [&](double side, double other) {
    return std::max(static_cast<int>((0.7 + fewest) * other / side + 0.15), fewest);
  };
  law.images_x = images(law.box.x, law.box.y);
  law.images_y = images(law.box.y, law.box.x);
  const Probes probes(law);
  const std::vector<double> nodes = chebyshev_nodes(kImageTerms, 0.5, 0.5);
  std::vector<double> all;
  for (const auto& [target, source] : {std::pair{0, 0}, {1, 1}, {1, 0}, {2, 0}, {2, 1}}) {
    std::vector<std::vector<double>> by_power(kImageTerms);
    for (const double v : nodes) {
      check_interrupt();
      std::vector<double> row;
      for (const double u : nodes) {
        const Vector3 r{law.box.x / 2 * std::sqrt(u), law.box.y / 2 * std::sqrt(v), probes.rise};
        row.push_back(probes.far_images(target, source, r.plan()) /
                      (target == source ? 1 : r[target] * r[source]));
      }
      row = polynomial_through(nodes, row);
      for (int power = 0; power < kImageTerms; ++power) by_power[power].push_back(row[power]);
    }
    for (std::vector<double>& column : by_power) column = polynomial_through(nodes, column);
    for (int power = 0; power < kImageTerms; ++power) {
      for (const std::vector<double>& column : by_power) all.push_back(column[power]);
    }
  }
  return all;
}

std::vector<Vector2> own_couplings(const Lattice& lattice, const PairModel& model,
                                   const ParticleLaw& law) {
  const Probes probes(law);
  const Vector3 tensor = Vector3{probes.all_images(0, 0, {}), probes.all_images(1, 1, {}),
                                 probes.all_images(2, 2, {})} *
                         law.strength;
  PairModel dipoles;
  dipoles.prefactor = model.prefactor;
  std::vector<Vector2> found;
  for (int site = 0; site < lattice.extent.basis; ++site) {
    if (site % 64 == 0) check_interrupt();
    const Vector3 axis = lattice.axis(site);
    const Vector3 field{tensor.x * axis.x, tensor.y * axis.y, tensor.z * axis.z};
    const auto coupling = [&](int component) {
      double sum = dot(field, lattice.axis(site, component));
      if (!law.dumbbells) return sum;
      const double length = model.lengths[site];
      const double spread =
          component == kAcross && law.test_length > 0 ? law.test_length / length : 1;
      const PairLaw exact(lattice, model, site, component, site);
      const PairLaw plain(lattice, dipoles, site, component, site);
      const auto images = [&](double side) {
        return static_cast<int>(kDipoleDistance * length / side);
      };
      sum *= spread;
      for (int ny = -images(law.box.y); ny <= images(law.box.y); ++ny) {
        for (int nx = -images(law.box.x); nx <= images(law.box.x); ++nx) {
          const Vector2 r{nx * law.box.x, ny * law.box.y};
          sum += exact(r) - spread * plain(r);
        }
      }
      return sum;
    };
    found.push_back({coupling(kAlong), coupling(kAcross)});
  }
  return found;
}

}  // namespace hotspice
