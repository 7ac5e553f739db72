#pragma once

#include <cstdint>

#include "lattice/site_values.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

/// The sources of every field.
struct SpinState {
  explicit SpinState(const Extent& extent) : spins(extent.sites(), 0), moment(extent) {}

  PaddedVector<int8_t> spins;  ///< +-1, or 0 where there is no magnet
  SiteValues moment;           ///< [A m^2]
};

}  // namespace hotspice
