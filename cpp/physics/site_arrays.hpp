// A read-only view of everything that sets the magnets' energies, on the host or on a device.
#pragma once

#include <cstddef>
#include <cstdint>

#include "physics/barrier.hpp"
#include "physics/host_device.hpp"
#include "physics/parameters.hpp"

namespace hotspice {

/// Field components: along a magnet's axis, and horizontally across it, a quarter turn
/// anticlockwise.
constexpr int kAlong = 0;
constexpr int kAcross = 1;

/// One value per site. A stride of 0 repeats one row, which is how uniform values are stored.
struct Rows {
  const double* data = nullptr;
  ptrdiff_t stride = 0;

  HOST_DEVICE const double* at(int row, int column) const { return data + row * stride + column; }
  HOST_DEVICE Rows from(int row) const { return {at(row, 0), stride}; }
};

/// The terms of one field component.
struct FieldTerms {
  Rows stray;      ///< sum of K s_j mu_j [T], which is minus the stray field
  Rows applied;    ///< [T]
  Rows alignment;  ///< sum over neighbours of s_j times the cosine between the axes
  Rows listed;     ///< sum of J_ij s_j over the listed couplings [J]
  Rows custom;     ///< user-defined energy of the state s = +1 [J]

  HOST_DEVICE FieldTerms from(int row) const {
    return {stray.from(row), applied.from(row), alignment.from(row), listed.from(row),
            custom.from(row)};
  }
};

struct SiteArrays {
  const int8_t* spins;  ///< +-1, or 0 where there is no magnet
  int row_length;
  Rows moment, beta, log_frequency;  ///< mu [A m^2], 1/kT [1/J], and as in Landscape
  Rows plain[kPlainParameters];      ///< Under a rule, mu B_k stands in for E_B.
  FieldTerms terms[2];
  double exchange;           ///< J [J]
  double nucleation_moment;  ///< at the present magnetisation [A m^2]; 0 without a rule
  /// Whether `alignment`, `listed`, `custom` or `log_frequency` can be non-zero.
  bool has_local_terms;

  /// A view whose row 0 is `row`, which spares a loop along it the products with the strides.
  HOST_DEVICE SiteArrays from(int row) const {
    SiteArrays view = *this;
    view.spins += ptrdiff_t{row} * row_length;
    view.moment = moment.from(row);
    view.beta = beta.from(row);
    view.log_frequency = log_frequency.from(row);
    for (Rows& values : view.plain) values = values.from(row);
    for (FieldTerms& component : view.terms) component = component.from(row);
    return view;
  }

  /// The values of a parameter that reaches the samplers unchanged; see kFirstPlain.
  HOST_DEVICE Rows parameter(Parameter which) const {
    return plain[static_cast<int>(which) - kFirstPlain];
  }
  HOST_DEVICE bool pinned(int row, int column) const {
    return *log_frequency.at(row, column) == -kInfinity;
  }
};

/// Reads one double; the SIMD loops pass a reader of whole vectors instead.
struct ReadOne {
  HOST_DEVICE double operator()(const double* address) const { return *address; }
};

/// E or E_perp [J] that a magnet has in the state s = +1.
template <class Read = ReadOne>
HOST_DEVICE auto upward_energy(const SiteArrays& arrays, int component, int row, int column,
                               Read read = {}) {
  const FieldTerms& terms = arrays.terms[component];
  auto energy = read(arrays.moment.at(row, column)) *
                (read(terms.stray.at(row, column)) - read(terms.applied.at(row, column)));
  if (arrays.has_local_terms) {
    energy += read(terms.custom.at(row, column)) + read(terms.listed.at(row, column)) -
              arrays.exchange * read(terms.alignment.at(row, column));
  }
  return energy;
}

/// A magnet's part of the total energy [J] in the state s = +1: half of each pair it is in.
template <class Read = ReadOne>
HOST_DEVICE auto energy_share(const SiteArrays& arrays, int row, int column, Read read = {}) {
  const FieldTerms& terms = arrays.terms[kAlong];
  return read(arrays.moment.at(row, column)) *
             (0.5 * read(terms.stray.at(row, column)) - read(terms.applied.at(row, column))) +
         0.5 * (read(terms.listed.at(row, column)) -
                arrays.exchange * read(terms.alignment.at(row, column)));
}

/// Landscape::beta.
template <class Read = ReadOne>
HOST_DEVICE auto barrier_beta(const SiteArrays& arrays, int row, int column, Read read = {}) {
  const auto beta = read(arrays.beta.at(row, column));
  if (arrays.nucleation_moment == 0) return beta;
  return beta * (arrays.nucleation_moment / read(arrays.moment.at(row, column)));
}

/// The landscape of a magnet that has these energies E and E_perp [J]. Every sampler's rates and
/// barriers start from here, on the host and on a device.
template <class Real, class Read = ReadOne>
HOST_DEVICE Landscape<Real> landscape_with(const SiteArrays& arrays, Real energy, Real energy_perp,
                                           int row, int column, Read read = {}) {
  return {energy, energy_perp, read(arrays.parameter(Parameter::kAnisotropy).at(row, column)),
          barrier_beta(arrays, row, column, read), read(arrays.log_frequency.at(row, column))};
}

/// The landscape of a magnet in state `spin`. E_perp is left at zero when rho is.
template <class Real, class Read = ReadOne>
HOST_DEVICE Landscape<Real> landscape(const SiteArrays& arrays, const BarrierModel& model,
                                      Real spin, int row, int column, Read read = {}) {
  Landscape<Real> at = landscape_with<Real>(
      arrays, spin * upward_energy(arrays, kAlong, row, column, read),
      model.rho == 0 ? Real{} : spin * upward_energy(arrays, kAcross, row, column, read), row,
      column, read);
  if (!arrays.has_local_terms) at.log_frequency = -Real{};  // This spares the loops a load.
  return at;
}

}  // namespace hotspice
