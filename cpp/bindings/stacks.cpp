// Observables of many states at once. A stack has a row of spins per state.
#include <algorithm>

#include "bindings/arrays.hpp"
#include "support/interrupt.hpp"
#include "topology/measurements.hpp"

namespace hotspice {
namespace {

/// Calls measure(spins, number of the state) on threads and without the GIL.
template <class Measure>
void for_each_state(const Array<int8_t>& stack, py::ssize_t length, int threads, double cost,
                    const Measure& measure) {
  if (stack.ndim() != 2 || stack.shape(1) != length)
    throw std::invalid_argument("the states have the wrong size");
  const std::span<const int8_t> all = span_of(stack);
  const auto states = static_cast<int>(stack.shape(0));
  const py::gil_scoped_release release;
  interruptible_ranges(threads, states, cost * static_cast<double>(all.size()),
                       [&](int begin, int end) {
                         for (ptrdiff_t state = begin; state < end; ++state)
                           measure(all.subspan(state * length, length), state);
                       });
}

void check_indices(const Array<int64_t>& indices, int64_t lowest, int64_t end) {
  if (std::ranges::any_of(span_of(indices),
                          [&](int64_t index) { return index < lowest || index >= end; }))
    throw std::invalid_argument("an index is out of range");
}

Array<double> correlations(Engine& engine, const Neighbours& neighbours,
                           const Array<int8_t>& grids) {
  Array<double> found(grids.shape(0));
  double* out = found.mutable_data();
  for_each_state(grids, engine.grid().size(), engine.simulation().parameters().threads(), 3,
                 [&](std::span<const int8_t> grid, ptrdiff_t state) {
                   out[state] = neighbours.correlation(engine.by_site(grid).data());
                 });
  return found;
}

/// E [J] of every cell in each state, from the built-in terms.
Array<double> energies_of(Engine& engine, const Array<int8_t>& grids) {
  const Grid& grid = engine.grid();
  Array<double> found({grids.shape(0), static_cast<py::ssize_t>(grid.size())});
  double* out = found.mutable_data();
  System copy = engine.simulation().system();
  for (const int component : {kAlong, kAcross}) copy.set_custom(component, std::array{0.0});
  std::vector<double> energies(grid.indices.size());
  for_each_state(grids, grid.size(), 1, 30, [&](std::span<const int8_t> spins, ptrdiff_t state) {
    copy.set_spins(engine.by_site(spins));
    site_energies(copy, Term::kAll, kAlong, energies);
    grid.scatter(energies.data(), out + state * grid.size());
  });
  return found;
}

/// [arms, charge, configuration][state][vertex], from spins in the order of sites.
Array<int64_t> vertex_sums(const Array<int8_t>& stack, const Array<int64_t>& ends,
                           const Array<int64_t>& bits, py::ssize_t vertices, int threads) {
  check_indices(ends, -1, vertices);
  if (bits.size() == 0) throw std::invalid_argument("expected a bit for each end of the unit cell");
  Array<int64_t> sums({py::ssize_t{3}, stack.shape(0), vertices});
  int64_t* out = sums.mutable_data();
  const py::ssize_t layer = sums.size() / 3;
  std::fill_n(out, sums.size(), 0);
  const std::span<const int64_t> all_ends = span_of(ends), all_bits = span_of(bits);
  for_each_state(
      stack, ends.size() / 2, threads, 5, [&](std::span<const int8_t> spins, ptrdiff_t state) {
        int64_t* first = out + state * vertices;
        add_vertex_sums(spins, all_ends, all_bits, {first, first + layer, first + 2 * layer});
      });
  return sums;
}

Array<int64_t> domain_labels(const Array<int8_t>& stack, const Array<int64_t>& pairs, int threads) {
  if (stack.ndim() != 2 || pairs.ndim() != 2 || pairs.shape(0) != 2)
    throw std::invalid_argument("expected a stack, and 2 x k neighbours");
  const py::ssize_t cells = stack.shape(1);
  check_indices(pairs, 0, cells);
  Array<int64_t> labels({stack.shape(0), cells});
  int64_t* out = labels.mutable_data();
  const std::span<const int64_t> both = span_of(pairs);
  for_each_state(stack, cells, threads, 10, [&](std::span<const int8_t> order, ptrdiff_t state) {
    label_domains(order, both.first(both.size() / 2), both.last(both.size() / 2),
                  out + state * cells);
  });
  return labels;
}

/// [state][bin]: the sums of s_i s_j, where i = firsts[k] and any j fall into the bin bins[k][j].
Array<double> binned_products(const Array<int8_t>& stack, const Array<int64_t>& firsts,
                              const Array<int64_t>& bins, py::ssize_t count) {
  if (bins.ndim() != 2 || bins.shape(0) != firsts.size())
    throw std::invalid_argument("expected a row of bins for each first magnet");
  check_indices(firsts, 0, bins.shape(1));
  check_indices(bins, 0, count);
  Array<double> sums({stack.shape(0), count});
  double* out = sums.mutable_data();
  std::fill_n(out, sums.size(), 0.0);
  const std::span<const int64_t> rows = span_of(firsts), all_bins = span_of(bins);
  for_each_state(stack, bins.shape(1), 1, static_cast<double>(rows.size()),
                 [&](std::span<const int8_t> spins, ptrdiff_t state) {
                   add_binned_products(spins, rows, all_bins, out + state * count);
                 });
  return sums;
}

}  // namespace

void bind_stacks(py::module_& module) {
  using namespace py::literals;
  module.def("correlations", correlations, "engine"_a, "neighbours"_a, "grids"_a);
  module.def("energies_of", energies_of, "engine"_a, "grids"_a);
  module.def("vertex_sums", vertex_sums, "stack"_a, "ends"_a, "bits"_a, "vertices"_a, "threads"_a);
  module.def("binned_products", binned_products, "stack"_a, "firsts"_a, "bins"_a, "count"_a);
  module.def("domain_labels", domain_labels, "stack"_a, "pairs"_a, "threads"_a);
}

}  // namespace hotspice
