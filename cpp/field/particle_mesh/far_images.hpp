// Polynomial fits to the distant periodic images of a pair, for direct sums under Boundary::kEwald.
#pragma once

#include <vector>

#include "field/pair_law.hpp"
#include "simd/particle_layout.hpp"

namespace hotspice {

/// Sets how many images `law` sums one by one, and returns ParticleLaw::far_images for the others,
/// which lie at least half a box away and count as dipoles. `scale` [m] is the largest of the
/// spacing, the thickness of the array and the length of a dumbbell.
std::vector<double> fit_far_images(ParticleLaw& law, double scale);

/// Per site, K with all its own images, along and across it.
std::vector<Vector2> own_couplings(const Lattice& lattice, const PairModel& model,
                                   const ParticleLaw& law);

}  // namespace hotspice
