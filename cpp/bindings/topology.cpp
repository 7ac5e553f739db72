// Neighbours and vertices from bare positions.
#include <algorithm>

#include "bindings/bindings.hpp"
#include "support/interrupt.hpp"
#include "topology/components.hpp"
#include "topology/nearest.hpp"
#include "topology/vertices.hpp"

namespace hotspice {
namespace {

std::vector<Vector3> vectors_of(const Array<double>& rows) {
  if (rows.ndim() != 2 || rows.shape(1) != 3)
    throw std::invalid_argument("expected rows of x, y, z");
  std::vector<Vector3> vectors(rows.shape(0));
  const double* row = rows.data();
  for (Vector3& vector : vectors) {
    vector = {row[0], row[1], row[2]};
    row += 3;
  }
  return vectors;
}

/// For each of `places`, the numbers of the `count` nearest `points`.
Array<int> nearest(const Array<double>& points, const Array<double>& places, int count,
                   int threads) {
  if (count < 1 || count > points.shape(0)) throw std::invalid_argument("there are too few points");
  const NearestPoints tree(vectors_of(points));
  const std::vector<Vector3> wanted = vectors_of(places);
  Array<int> found({places.shape(0), py::ssize_t{count}});
  int* rows = found.mutable_data();
  const auto queries = static_cast<int>(wanted.size());
  const py::gil_scoped_release release;
  interruptible_ranges(threads, queries, 1000.0 * queries, [&](int begin, int end) {
    for (ptrdiff_t i = begin; i < end; ++i)
      tree.find(wanted[i], {rows + i * count, static_cast<size_t>(count)});
  });
  return found;
}

/// For each of `nodes`, the lowest node of its connected component under the edges (first, second).
Array<int64_t> lowest_connected(int nodes, const Array<int64_t>& first,
                                const Array<int64_t>& second) {
  const auto outside = [&](int64_t node) { return node < 0 || node >= nodes; };
  if (first.size() != second.size() || std::ranges::any_of(span_of(first), outside) ||
      std::ranges::any_of(span_of(second), outside)) {
    throw std::invalid_argument("an edge names a node that does not exist");
  }
  Components components(nodes);
  for (py::ssize_t edge = 0; edge < first.size(); ++edge)
    components.join(static_cast<int>(first.data()[edge]), static_cast<int>(second.data()[edge]));
  Array<int64_t> roots(nodes);
  int64_t* out = roots.mutable_data();
  for (int node = 0; node < nodes; ++node) out[node] = components.root(node);
  return roots;
}

/// Per site and rank: the other site, its cell as (dy, dx), and the vector to it [m].
py::tuple candidates_of(const NearSites& near) {
  const py::ssize_t sites = near.sites();
  const py::ssize_t ranks = near.per_site();
  Array<int64_t> others({sites, ranks});
  Array<int64_t> cells({sites, ranks, py::ssize_t{2}});
  Array<double> gaps({sites, ranks, py::ssize_t{3}});
  int64_t* other = others.mutable_data();
  int64_t* cell = cells.mutable_data();
  double* gap = gaps.mutable_data();
  for (int site = 0; site < sites; ++site) {
    for (int rank = 0; rank < ranks; ++rank) {
      const NearSites::Candidate found = near.candidate(site, rank);
      *other++ = found.bond.to;
      for (const int offset : {found.bond.dy, found.bond.dx}) *cell++ = offset;
      for (int axis = 0; axis < 3; ++axis) *gap++ = found.gap[axis];
    }
  }
  return py::make_tuple(others, cells, gaps);
}

py::tuple vertices_of(const NearSites& near, const Array<double>& angles, double lone_distance) {
  if (angles.size() != near.sites()) throw std::invalid_argument("expected an angle for each site");
  std::vector<Vector2> axes;
  axes.reserve(angles.size());
  for (const double angle : span_of(angles)) axes.push_back({std::cos(angle), std::sin(angle)});
  InferredVertices found;
  {
    const py::gil_scoped_release release;
    found = infer_vertices(near, axes, lone_distance);
  }
  return py::make_tuple(array_of(found.vertex), array_of(found.shift), array_of(found.offset),
                        found.loose, found.near_miss);
}

}  // namespace

void bind_topology(py::module_& module) {
  using namespace py::literals;
  module.def("nearest", nearest, "points"_a, "places"_a, "count"_a, "threads"_a);
  module.def("lowest_connected", lowest_connected, "nodes"_a, "first"_a, "second"_a);
  module.def(
      "sorted_arms",
      [](const Array<int64_t>& vertex, const Array<double>& directions) {
        return array_of(sorted_arms(span_of(vertex), span_of(directions)));
      },
      "vertex"_a, "directions"_a);
  module.def(
      "vertex_kinds",
      [](const Array<int64_t>& arms, const Array<double>& turns, const Array<double>& lifts) {
        return array_of(vertex_kinds(span_of(arms), span_of(turns), span_of(lifts)));
      },
      "arms"_a, "turns"_a, "lifts"_a);
  py::class_<NearSites>(module, "NearSites")
      .def(py::init([](const Array<double>& points, std::array<double, 2> period, bool repeats,
                       int others, int threads) {
             std::vector<Vector3> places = vectors_of(points);
             const py::gil_scoped_release release;
             return NearSites(std::move(places), {period[0], period[1]}, repeats, others, threads);
           }),
           "points"_a, "period"_a, "repeats"_a, "others"_a, "threads"_a)
      .def("candidates", candidates_of)
      .def("nearest_distances",
           [](const NearSites& self) { return array_of(self.nearest_distances()); })
      .def(
          "distances_within",
          [](const NearSites& self, double limit) {
            return array_of(self.distances_within(limit));
          },
          "limit"_a)
      .def(
          "bonds_within",
          [](const NearSites& self, double limit) { return rows_of(self.bonds_within(limit)); },
          "limit"_a)
      .def("vertices", vertices_of, "angles"_a, "lone_distance"_a);
}

}  // namespace hotspice
