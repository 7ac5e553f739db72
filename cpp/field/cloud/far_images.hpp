// The periodic images of a pair, for sums that go pair by pair.
#pragma once

#include <vector>

#include "field/pair_law.hpp"
#include "simd/cloud_layout.hpp"

namespace hotspice {

/// Sets how many images `law` sums one by one, and returns its polynomials for all others. They lie
/// at least half a box away, and count as dipoles.
std::vector<double> fit_far_images(CloudLaw& law);

/// The coupling of a dipole to all its own images, over the strength of the law: xx, yy and zz.
Vector3 own_images(const CloudLaw& law);

}  // namespace hotspice
