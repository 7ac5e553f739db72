#pragma once

#include "lattice/site.hpp"
#include "physics/site_arrays.hpp"

namespace hotspice {

struct StencilTerm {
  Bond bond;
  double coupling;  ///< K, for the field along the axis at the start of the bond
  double cosine;    ///< for exchange
};

/// A view of a stencil, on the host or on a device.
struct StencilView {
  const StencilTerm* terms;
  const int* starts;  ///< the terms of sublattice q are those from starts[q] to starts[q + 1]
};

/// E [J] of the state s = +1 at `site`, from the spins around it. No stored field is read.
HOST_DEVICE double stencil_energy(const StencilView& stencil, const Extent& extent,
                                  const SiteArrays& arrays, Site site) {
  const int cell = extent.cell(site.column);
  const int q = site.column - cell * extent.basis;
  double stray = 0;
  double alignment = 0;
  for (int index = stencil.starts[q]; index < stencil.starts[q + 1]; ++index) {
    const StencilTerm& term = stencil.terms[index];
    Site end{};
    if (!extent.follow(term.bond, site.row, cell, end)) continue;
    const double spin = arrays.spins[extent.index(end)];
    stray += term.coupling * spin * *arrays.moment.at(end.row, end.column);
    alignment += term.cosine * spin;
  }
  const double applied = *arrays.terms[kAlong].applied.at(site.row, site.column);
  return *arrays.moment.at(site.row, site.column) * (stray - applied) - arrays.exchange * alignment;
}

}  // namespace hotspice
