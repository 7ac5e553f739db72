#include "topology/measurements.hpp"

#include "topology/components.hpp"

namespace hotspice {

void add_vertex_sums(std::span<const int8_t> spins, std::span<const int64_t> ends,
                     std::span<const int64_t> bits, const VertexSums& sums) {
  for (size_t end = 0, in_cell = 0; end < ends.size(); ++end) {
    const int inward = end % 2 == 0 ? spins[end / 2] : -spins[end / 2];
    if (const int64_t vertex = ends[end]; vertex >= 0 && inward != 0) {
      ++sums.arms[vertex];
      sums.charge[vertex] += inward;
      sums.configuration[vertex] += inward > 0 ? bits[in_cell] : 0;
    }
    if (++in_cell == bits.size()) in_cell = 0;
  }
}

void label_domains(std::span<const int8_t> order, std::span<const int64_t> first,
                   std::span<const int64_t> second, int64_t* labels) {
  const auto cells = static_cast<int>(order.size());
  Components domains(cells);
  for (size_t pair = 0; pair < first.size(); ++pair) {
    if (order[first[pair]] * order[second[pair]] > 0)
      domains.join(static_cast<int>(first[pair]), static_cast<int>(second[pair]));
  }
  int64_t count = 0;
  for (int cell = 0; cell < cells; ++cell) {
    const int root = domains.root(cell);
    labels[cell] = order[cell] == 0 ? 0 : root == cell ? ++count : labels[root];
  }
}

void add_binned_products(std::span<const int8_t> spins, std::span<const int64_t> firsts,
                         std::span<const int64_t> bins, double* sums) {
  const int64_t* bin = bins.data();
  for (const int64_t first : firsts) {
    for (const int8_t spin : spins) sums[*bin++] += spins[first] * spin;
  }
}

}  // namespace hotspice
