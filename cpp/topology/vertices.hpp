// The vertices of a unit cell of in-plane magnets: sets of ends that point at one place.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "topology/near_sites.hpp"

namespace hotspice {

/// Ends are numbered as in vertex_distances.hpp.
struct InferredVertices {
  std::vector<int64_t> vertex;  ///< per end; vertices are numbered in the order of their first ends
  std::vector<int64_t> shift;   ///< per end, the cell (dy, dx) that owns its vertex
  std::vector<double> offset;   ///< per end, (x, y) from the magnet's centre to its vertex [m]
  double loose = 0;             ///< the share of ends that point at no vertex
  bool near_miss = false;       ///< whether any ends nearly meet, which leaves the result in doubt
};

/// `axes` are unit vectors. If no end meets another, each lies `lone_distance` [m] from its magnet.
InferredVertices infer_vertices(const NearSites& near, std::span<const Vector2> axes,
                                double lone_distance);

/// The ends, sorted by vertex and then by their `directions` [rad].
std::vector<int64_t> sorted_arms(std::span<const int64_t> vertex,
                                 std::span<const double> directions);

/// Numbers the kinds of vertex in the order of their first examples. Vertex v has `arms[v]`
/// consecutive entries in `turns` and `lifts`, and two are of one kind if all those agree.
std::vector<int64_t> vertex_kinds(std::span<const int64_t> arms, std::span<const double> turns,
                                  std::span<const double> lifts);

}  // namespace hotspice
