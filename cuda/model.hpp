// What kernels are given: views of device memory, and the state of the run.
#pragma once

#include "dynamics/run.hpp"
#include "lattice/partner.hpp"
#include "lattice/stencil_view.hpp"
#include "physics/pair_energy.hpp"
#include "physics/waiting.hpp"
#include "runtime.hpp"

namespace hotspice::cuda {

/// A pending switch, whose field is not yet in the stored sums.
struct Switch {
  int64_t key;    ///< plus Model::table_offset() of a site, the index of their coupling
  double change;  ///< of the moment [A m^2]
};

struct Model {
  Extent extent;
  int magnets;
  int8_t* spins;
  SiteArrays arrays;  ///< without local terms: those are summed from the lists below when needed
  BarrierModel barrier;

  int components;  ///< of the stray field that are stored; 0 without one, or with a stencil
  double* stray[2];
  const double* tables[2];
  int64_t table_centre, table_row_stride, table_source_stride;

  const Link* links;  ///< null without exchange
  const int* link_starts;
  const Partner* partners;  ///< null without listed couplings
  const int* partner_starts;
  bool uses_stencil;
  StencilView stencil;

  /// Consecutive sites of a row have consecutive offsets, so reads of the table coalesce.
  DEVICE int64_t table_offset(Site site) const { return site.row * table_row_stride + site.column; }

  DEVICE Switch as_switch(Site site, int new_spin) const {
    const int q = extent.sublattice(site.column);
    return {table_centre + q * table_source_stride - table_offset({site.row, site.column - q}),
            2 * new_spin * *arrays.moment.at(site.row, site.column)};
  }

  /// E or E_perp [J] of the state s = +1.
  DEVICE double energy(int component, Site site) const {
    if (uses_stencil) return stencil_energy(stencil, extent, arrays, site);
    double total = upward_energy(arrays, component, site.row, site.column);
    if (partners != nullptr) {
      const int own = extent.index(site);
      for (int index = partner_starts[own]; index < partner_starts[own + 1]; ++index)
        total += partners[index].onto_start[component] * spins[partners[index].site];
    }
    if (links == nullptr) return total;
    const int cell = extent.cell(site.column);
    const int q = site.column - cell * extent.basis;
    double alignment = 0;  // Summed before J, as on the CPU, so that ties stay ties at T = 0.
    for (int index = link_starts[q]; index < link_starts[q + 1]; ++index) {
      Site end{};
      if (extent.follow(links[index].bond, site.row, cell, end)) {
        alignment += links[index].onto_start[component] * spins[extent.index(end)];
      }
    }
    return total - arrays.exchange * alignment;
  }

  /// A magnet's part of the total energy [J] in the state s = +1, from its E in that state. Halving
  /// E counts each pair once, so the applied field goes in a second time.
  DEVICE double energy_share(Site site, double upward) const {
    return 0.5 * (upward - *arrays.moment.at(site.row, site.column) *
                               *arrays.terms[kAlong].applied.at(site.row, site.column));
  }

  DEVICE Landscape<double> landscape_at(Site site, int spin) const {
    return landscape_with(arrays, spin * energy(kAlong, site),
                          barrier.rho == 0 ? 0 : spin * energy(kAcross, site), site.row,
                          site.column);
  }
};

/// The run as the device sees it. The host queues steps without reading this, and they do nothing
/// once `done` is set.
struct Control : Progress {
  int pending;  ///< switches in the list
  int events;
  bool done;

  /// Lets `wait` [s] pass and returns true, or else ends the run.
  DEVICE bool pass_time(double wait, const Limits& limits) {
    timed_out = done = !ends_in_time(wait, limits.duration - elapsed);
    if (!done) elapsed += wait;
    return !done;
  }

  DEVICE void count_update(int attempted, int switched, const Limits& limits) {
    attempts += attempted;
    switches += switched;
    ++updates;
    done = reached(limits);
  }
};

/// What every kernel of a step shares.
struct Step {
  Model model;
  Control* control;
  Switch* switches;
  DeviceEvent* events;  ///< null unless they are recorded
  Limits limits;
  uint64_t seed;
  double attempt_frequency;
};

/// The threads that block `index` needs when each of `items` has one.
DEVICE int threads_in_block(int index, int items) {
  return smaller(kBlockThreads, items - index * kBlockThreads);
}

}  // namespace hotspice::cuda
