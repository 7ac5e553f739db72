// Thermal systems described by their couplings in units of kT, for the benchmark and the C++ tests.
#pragma once

#include <cmath>
#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "dynamics/simulation.hpp"
#include "simd/dispatch.hpp"

namespace hotspice {

constexpr double kRoomTemperature = 300;                          // K
constexpr double kThermalEnergy = kBoltzmann * kRoomTemperature;  // J
constexpr double kLatticeParameter = 1e-6;                        // m

struct Workload {
  std::string lattice = "oop-square";
  int cells_x = 200, cells_y = 200;
  Boundary boundary = Boundary::kPeriodic;
  double coupling = 0.4;   ///< energy of upright dipoles one lattice parameter apart [kT]
  double exchange = 0;     ///< J [kT]
  double barrier = 20;     ///< E_B [kT]
  double disorder = 0.05;  ///< standard deviation of E_B over its mean
  double rho = 0.4;
  double vacancies = 0;  ///< fraction of the sites
  double offset = 0;     ///< height of the cell's second site above the others [m]
  double tilt = 0;       ///< of the first site [rad]
  double listed = 0;     ///< the size of random couplings between scattered pairs [kT]
  double pinned = 0;     ///< fraction of the magnets; above 0, attempt frequencies differ too
  double scatter = 0;    ///< how far magnets stray from their sites, in a free-form array [m]
  PairModel model{};
  std::string simd{};
  int threads = 1;
  uint64_t seed = 1;

  static constexpr const char* kLattices = "oop-square, oop-triangle, square, pinwheel, kagome";

  std::shared_ptr<Lattice> make_lattice() const {
    const double a = kLatticeParameter;
    const double h = a * std::sqrt(3.0) / 4;
    const auto build = [&](Vector2 period, std::vector<Vector2> sites, std::vector<double> degrees,
                           int lines) {
      for (double& angle : degrees) angle *= kPi / 180;
      Basis basis{std::move(sites), degrees};
      basis.heights.resize(basis.positions.size());
      basis.tilts.resize(degrees.size());
      if (basis.heights.size() > 1) basis.heights[1] = offset;
      if (!degrees.empty()) basis.tilts[0] = tilt;
      if (scatter > 0) return free_form(period, basis);
      auto built = std::make_shared<Lattice>(cells_x, cells_y, period, std::move(basis), boundary);
      built->spacing_x = {lines, period.x / lines};
      built->spacing_y = {lines, period.y / lines};
      return built;
    };
    if (lattice == "oop-square") return build({a, a}, {{0, 0}}, {}, 1);
    if (lattice == "oop-triangle") return build({a, 4 * h}, {{a / 2, 0}, {0, 2 * h}}, {}, 2);
    if (lattice == "square") return build({a, a}, {{a / 2, 0}, {0, a / 2}}, {0, 90}, 2);
    if (lattice == "pinwheel") return build({a, a}, {{a / 2, 0}, {0, a / 2}}, {-45, 45}, 2);
    if (lattice != "kagome")
      throw std::invalid_argument("unknown lattice '" + lattice + "'; choose from " + kLattices);
    return build(
        {a, 4 * h},
        {{a / 4, 0}, {3 * a / 4, 0}, {0, h}, {a / 4, 2 * h}, {3 * a / 4, 2 * h}, {a / 2, 3 * h}},
        {-30, 30, 90, 30, -30, 90}, 4);
  }

  /// The whole array as one free-form cell, which uses the particle mesh however small it is.
  std::shared_ptr<Lattice> free_form(Vector2 period, const Basis& cell) const {
    Basis all;
    for (int number = 0; number < cells_x * cells_y; ++number) {
      const auto [row, column] = std::div(number, cells_x);
      for (const Vector2 place : cell.positions) {
        const RandomWords words = draw(seed, Purpose::kShift, all.positions.size());
        all.positions.push_back({place.x + column * period.x + scatter * open_unit(words.a, 0),
                                 place.y + row * period.y + scatter * open_unit(words.b, 0)});
      }
      for (const auto part : {&Basis::angles, &Basis::heights, &Basis::tilts})
        (all.*part).insert((all.*part).end(), (cell.*part).begin(), (cell.*part).end());
    }
    return std::make_shared<Lattice>(1, 1, Vector2{cells_x * period.x, cells_y * period.y},
                                     std::move(all), boundary, 0);
  }

  /// The moment [A m^2] that gives `coupling`. It is tiny without a coupling, so that Metropolis
  /// batches are as dense as they get.
  double moment() const {
    return coupling > 0
               ? std::sqrt(coupling * kThermalEnergy * std::pow(kLatticeParameter, 3) / kMu0Over4Pi)
               : 1e-20;
  }

  /// A field [T] that switches any magnet, by its barrier or by its astroid.
  double reversing_field() const {
    return 1.6 * (barrier + 4 * coupling) * kThermalEnergy / moment();
  }

  /// A field [T] in the plane; for upright magnets, `x` is along them.
  static void apply(System& system, double x, double y) {
    system.set_applied(system.lattice().in_plane() ? Vector3{x, y, 0} : Vector3{0, 0, x});
  }

  /// B_k = 2 E_B/mu [T].
  static std::vector<double> switching_fields(const System& system) {
    std::vector<double> fields(system.extent().sites());
    for (int index = 0; index < system.extent().sites(); ++index) {
      const Site site = system.extent().site(index);
      fields[index] = 2 * system.anisotropy()[site] / system.moment()[site];
    }
    return fields;
  }

  /// Each site is coupled to the next but one, and to one that is rows away.
  std::vector<ListedCouplings::Entry> listed_entries(int sites) const {
    std::vector<ListedCouplings::Entry> entries;
    for (int site = 0; listed != 0 && site < sites; ++site) {
      for (const int other : {site + 2, site + 3 + sites / 5}) {
        if (other >= sites) continue;
        const auto energy = [&](int turn) {
          return listed * kThermalEnergy * std::sin(site + 2.0 * other + turn);
        };
        entries.push_back({site, other, {energy(0), energy(1)}});
        entries.push_back({other, site, {energy(0), energy(2)}});
      }
    }
    return entries;
  }

  /// A random state, with E_B spread evenly around its mean.
  Simulation make() const {
    System system(make_lattice(), choose_kernels(simd), threads);
    const int sites = system.extent().sites();
    std::vector<int8_t> spins(sites);
    std::vector<double> barriers(sites);
    for (int site = 0; site < sites; ++site) {
      const RandomWords words = draw(~seed, Purpose::kSingle, site);
      spins[site] = static_cast<int8_t>(
          open_unit(words.a, 0) < vacancies && site > 0 ? 0 : 2 * below(words.b, 2) - 1);
      barriers[site] = barrier * kThermalEnergy *
                       (1 + disorder * std::sqrt(12.0) * (open_unit(words.c, 0) - 0.5));
    }
    system.set_spins(spins);
    system.set_plain(Parameter::kAnisotropy, barriers);
    system.set_moment(std::vector{moment()});
    system.set_temperature(std::vector{kRoomTemperature});
    system.set_barrier_model({.rho = rho});
    if (coupling > 0) system.set_pair_models({model});
    if (exchange != 0) {
      system.set_neighbours(
          std::make_shared<Neighbours>(system.lattice(), system.lattice().shell_bonds(1)));
      system.set_exchange(exchange * kThermalEnergy);
    }
    if (listed != 0)
      system.set_listed(std::make_shared<ListedCouplings>(system.extent(), listed_entries(sites)));
    if (pinned > 0) {
      std::vector<double> frequencies;
      std::vector<double> pins;
      for (int site = 0; site < sites; ++site) {
        frequencies.push_back(1e9 * (1 + site % 7));
        pins.push_back(open_unit(draw(~seed, Purpose::kSingle, site).d, 0) < pinned ? 1 : 0);
      }
      system.set_frequencies_and_pins(frequencies, pins);
    }
    return {std::move(system), seed};
  }
};

}  // namespace hotspice
