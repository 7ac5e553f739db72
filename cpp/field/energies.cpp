#include "field/energies.hpp"

#include <algorithm>
#include <string>
#include <vector>

namespace hotspice {
namespace {

/// A row of zeros, and then a row with the default of each plain parameter.
PaddedVector<double> blank_rows(const Extent& extent) {
  PaddedVector<double> rows(extent.row_length(), 0.0);
  for (const ParameterRow& row : std::span(kParameters).subspan(kFirstPlain))
    rows.insert(rows.end(), extent.row_length(), row.default_value);
  return rows;
}

/// A view of the exact fields with all terms but one blanked, by the blank_rows() in `blanks`. An
/// energy that comes from a plain parameter belongs to no term, and counts only in Term::kAll.
SiteArrays view_of(System& system, Term term, int components, const PaddedVector<double>& blanks) {
  system.make_exact(components);
  SiteArrays arrays = system.arrays();
  if (term == Term::kAll) return arrays;
  const Rows blank{blanks.data(), 0};
  for (ptrdiff_t slot = 0; slot < kPlainParameters; ++slot)
    arrays.plain[slot] = {blanks.data() + (slot + 1) * arrays.row_length, 0};
  for (FieldTerms& terms : arrays.terms) {
    terms = {term == Term::kMagnetostatic ? terms.stray : blank,
             term == Term::kZeeman ? terms.applied : blank,
             term == Term::kExchange ? terms.alignment : blank,
             term == Term::kListed ? terms.listed : blank, blank};
  }
  return arrays;
}

/// Sets out[index] = value(spin, row, column), and a plain 0 on empty sites.
template <class Value>
void fill_sites(const System& system, std::span<double> out, const Value& value) {
  const Extent extent = system.extent();
  for (int row = 0; row < extent.cells_y; ++row) {
    const int first = extent.index({row, 0});
    const int8_t* spins = system.spins().data() + first;
    double* line = out.data() + first;
    for (int column = 0; column < extent.row_length(); ++column) {
      line[column] = spins[column] == 0 ? 0 : value(spins[column], row, column);
    }
  }
}

}  // namespace

void site_energies(System& system, Term term, int component, std::span<double> out) {
  const auto blanks = term == Term::kAll ? PaddedVector<double>() : blank_rows(system.extent());
  const SiteArrays arrays = view_of(system, term, component + 1, blanks);
  fill_sites(system, out, [&](double spin, int row, int column) {
    return spin * upward_energy(arrays, component, row, column);
  });
}

double total_energy(System& system, Term term) {
  const Extent& extent = system.extent();
  const auto blanks = term == Term::kAll ? PaddedVector<double>() : blank_rows(extent);
  const SiteArrays arrays = view_of(system, term, 1, blanks);
  const double total =
      system.kernels().total_energy(arrays, {0, 0, extent.cells_y, extent.row_length()});
  return term == Term::kAll || term == Term::kMagnetostatic ? total + self_energy(system) : total;
}

double self_energy(const System& system) {
  if (system.coupling() == nullptr || system.lattice().boundary != Boundary::kEwald) return 0;
  const Extent& extent = system.extent();
  std::vector<double> couplings(extent.basis);
  for (int q = 0; q < extent.basis; ++q) couplings[q] = system.coupling()->self_coupling(q);
  double total = 0;
  for (int row = 0, index = 0; row < extent.cells_y; ++row) {
    const double* moments = system.moment().rows().at(row, 0);
    for (int cell = 0; cell < extent.cells_x; ++cell) {
      for (const double coupling : couplings) {
        const double moment = system.spins()[index++] * *moments++;
        total += 0.5 * coupling * moment * moment;
      }
    }
  }
  return total;
}

void site_barriers(System& system, double sign, std::span<double> out) {
  check_barrier_model(system);
  system.make_exact(system.barrier_components());
  const SiteArrays arrays = system.arrays();
  const BarrierModel model = system.barrier_model();
  fill_sites(system, out, [&](double spin, int row, int column) {
    const Landscape<double> at = landscape(arrays, model, spin, row, column);
    return channel_barrier(model, at.anisotropy, sign * model.rho * at.energy_perp, -2 * at.energy);
  });
}

void check_barrier_model(const System& system) {
  const BarrierModel& model = system.barrier_model();
  if (!model.claims().transverse && model.rho != 0) {
    throw std::invalid_argument(std::string("the '") + model.claims().name +
                                "' barrier holds only without a transverse field; use "
                                "ENERGY_BARRIER_METHOD='coherent' or 'simple', or m_perp_factor=0");
  }
  if (system.nucleation_moment() > 0 && !(system.moment().smallest() > 0)) {
    throw std::invalid_argument(
        "a rule with a nucleation_moment needs the field at every magnet, which a moment of 0 "
        "hides; remove such magnets, or give them a small moment");
  }
}

}  // namespace hotspice
