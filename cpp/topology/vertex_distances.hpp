// How far each end of a magnet lies from its vertex, from positions and axes alone.
//
// Each end sends a ray along its axis, up to the next magnet in its way. Rays grow until they
// cross, and crossings of three or more rays come first. An end whose ray crosses none has its
// vertex halfway to a magnet that faces it, or else is *loose*: it has no vertex.
//
// Magnet q has the ends 2q, at the head of its axis, and 2q + 1.
#pragma once

#include <span>
#include <vector>

#include "topology/near_sites.hpp"

namespace hotspice {

/// +1 for the head of an axis, and -1 for its tail.
inline double end_sign(int end) { return end % 2 == 0 ? 1 : -1; }

/// The median of the values that are not NaN; or `otherwise`, if there are none.
double median_of_numbers(std::vector<double> values, double otherwise);

/// Per end, the distance from the magnet's centre to its vertex [m], or NaN if the end is loose.
/// `axes` are unit vectors.
std::vector<double> vertex_distances(const NearSites& near, std::span<const Vector2> axes);

}  // namespace hotspice
