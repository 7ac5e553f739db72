#include "lattice/lattice.hpp"

#include "bindings/bindings.hpp"
#include "field/pair_law.hpp"
#include "lattice/neighbours.hpp"

namespace hotspice {
namespace {

using SpacingTuple = std::pair<int, double>;

std::shared_ptr<Lattice> make_lattice(int cells_x, int cells_y, std::pair<double, double> period,
                                      const Array<double>& positions, const Array<double>& angles,
                                      const Array<double>& heights, const Array<double>& tilts,
                                      const Array<double>& lengths, Boundary boundary,
                                      SpacingTuple spacing_x, SpacingTuple spacing_y,
                                      int most_dense) {
  std::vector<Vector2> points;
  points.reserve(positions.shape(0));
  for (py::ssize_t q = 0; q < positions.shape(0); ++q) {
    points.push_back({positions.at(q, 0), positions.at(q, 1)});
  }
  auto lattice =
      std::make_shared<Lattice>(cells_x, cells_y, Vector2{period.first, period.second},
                                Basis{std::move(points), vector_of(angles), vector_of(heights),
                                      vector_of(tilts), vector_of(lengths)},
                                boundary, most_dense);
  lattice->spacing_x = {spacing_x.first, spacing_x.second};
  lattice->spacing_y = {spacing_y.first, spacing_y.second};
  return lattice;
}

Array<int64_t> shell_bonds(const Lattice& lattice, int shell, double spread) {
  std::vector<Bond> bonds = lattice.shell_bonds(shell, spread);
  for (Bond& bond : bonds)
    bond = {lattice.given_number(bond.from), bond.dy, bond.dx, lattice.given_number(bond.to)};
  return rows_of(bonds);
}

std::vector<Bond> bonds_from(const Lattice& lattice, const Array<int>& rows) {
  if (rows.ndim() != 2 || rows.shape(1) != 4)
    throw std::invalid_argument("bonds must be rows of four numbers");
  std::vector<Bond> bonds;
  bonds.reserve(rows.shape(0));
  for (const int* row = rows.data(); row < rows.data() + rows.size(); row += 4)
    bonds.push_back({lattice.renumbered(row[0]), row[1], row[2], lattice.renumbered(row[3])});
  return bonds;
}

/// The largest |K| over `bonds`. With `images`, each pair includes the periodic images that
/// Boundary::kPeriodic adds.
double strongest_coupling(const Lattice& lattice, const PairModel& model, const Array<int>& bonds,
                          bool images) {
  double strongest = 0;
  for (const Bond& bond : bonds_from(lattice, bonds)) {
    const PairLaw law(lattice, model, bond.to, kAlong, bond.from);
    const Vector2 gap = lattice.separation(bond);
    double total = law(gap);
    for (int image = 0; images && image < 9; ++image) {
      const int shift[] = {image % 3 - 1, image / 3 - 1};
      const Vector2 other{gap.x + shift[0] * lattice.box().x, gap.y + shift[1] * lattice.box().y};
      if (image != 4 && lattice.within_box(other)) total += law(other);
    }
    strongest = std::max(strongest, std::abs(total));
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

  module.attr("MOST_DENSE") = kMostDense;
  py::class_<PairModel>(module, "PairModel").def_readwrite("prefactor", &PairModel::prefactor);

  py::class_<Lattice, std::shared_ptr<Lattice>>(module, "Lattice")
      .def(py::init(&make_lattice), "cells_x"_a, "cells_y"_a, "period"_a, "positions"_a, "angles"_a,
           "heights"_a, "tilts"_a, "lengths"_a, "boundary"_a, "spacing_x"_a, "spacing_y"_a,
           "most_dense"_a)
      .def("shell_bonds", shell_bonds, "shell"_a, "spread"_a = 0)
      .def("strongest_coupling", strongest_coupling, "model"_a, "bonds"_a, "images"_a);

  py::class_<Neighbours, std::shared_ptr<Neighbours>>(module, "Neighbours")
      .def(py::init([](const Lattice& lattice, const Array<int>& bonds) {
             return std::make_shared<Neighbours>(lattice, bonds_from(lattice, bonds));
           }),
           "lattice"_a, "bonds"_a);
}

}  // namespace hotspice
