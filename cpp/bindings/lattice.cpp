#include "lattice/lattice.hpp"

#include "bindings/bindings.hpp"
#include "field/pair_law.hpp"
#include "lattice/neighbours.hpp"

namespace hotspice {
namespace {

using BondTuple = std::tuple<int, int, int, int>;
using SpacingTuple = std::pair<int, double>;

std::shared_ptr<Lattice> make_lattice(int cells_x, int cells_y, std::pair<double, double> period,
                                      const Array<double>& positions, const Array<double>& angles,
                                      Boundary boundary, SpacingTuple spacing_x,
                                      SpacingTuple spacing_y) {
  std::vector<Vector2> points;
  points.reserve(positions.shape(0));
  for (py::ssize_t q = 0; q < positions.shape(0); ++q) {
    points.push_back({positions.at(q, 0), positions.at(q, 1)});
  }
  auto lattice = std::make_shared<Lattice>(cells_x, cells_y, Vector2{period.first, period.second},
                                           std::move(points), vector_of(angles), boundary);
  lattice->spacing_x = {spacing_x.first, spacing_x.second};
  lattice->spacing_y = {spacing_y.first, spacing_y.second};
  return lattice;
}

std::vector<BondTuple> shell_bonds(const Lattice& lattice, int shell, double spread) {
  std::vector<BondTuple> tuples;
  for (const Bond& bond : lattice.shell_bonds(shell, spread))
    tuples.emplace_back(bond.from, bond.dy, bond.dx, bond.to);
  return tuples;
}

std::vector<Bond> bonds_from(const std::vector<BondTuple>& tuples) {
  std::vector<Bond> bonds;
  bonds.reserve(tuples.size());
  for (const auto& [from, dy, dx, to] : tuples) bonds.push_back({from, dy, dx, to});
  return bonds;
}

double strongest_coupling(const Lattice& lattice, const PairModel& model,
                          const std::vector<BondTuple>& tuples) {
  double strongest = 0;
  for (const Bond& bond : bonds_from(tuples)) {
    const PairLaw law(lattice, model, bond.to, kAlong, bond.from);
    strongest = std::max(strongest, std::abs(law(lattice.separation(bond))));
  }
  return strongest;
}

}  // namespace

void bind_lattice(py::module_& module) {
  using namespace py::literals;
  py::enum_<Boundary>(module, "Boundary")
      .value("OPEN", Boundary::kOpen)
      .value("PERIODIC", Boundary::kPeriodic)
      .value("EWALD", Boundary::kEwald);

  py::class_<PairModel>(module, "PairModel").def_readwrite("prefactor", &PairModel::prefactor);

  py::class_<Lattice, std::shared_ptr<Lattice>>(module, "Lattice")
      .def(py::init(&make_lattice), "cells_x"_a, "cells_y"_a, "period"_a, "positions"_a, "angles"_a,
           "boundary"_a, "spacing_x"_a, "spacing_y"_a)
      .def("shell_bonds", shell_bonds, "shell"_a, "spread"_a = 0)
      .def("strongest_coupling", strongest_coupling, "model"_a, "bonds"_a);

  py::class_<Neighbours, std::shared_ptr<Neighbours>>(module, "Neighbours")
      .def(py::init([](const Lattice& lattice, const std::vector<BondTuple>& bonds) {
             return std::make_shared<Neighbours>(lattice, bonds_from(bonds));
           }),
           "lattice"_a, "bonds"_a);
}

}  // namespace hotspice
