// The user's (ny, nx) arrays, and their translation to and from the order of sites.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

namespace hotspice {

/// A number or an array, kept as the user gave it.
struct Value {
  Value(double number = 0) : number(number) {}  // NOLINT(google-explicit-constructor)
  Value(std::vector<int64_t> shape, std::span<const double> values)
      : shape(std::move(shape)),
        cells(std::make_shared<const std::vector<double>>(values.begin(), values.end())) {}

  bool uniform() const { return cells == nullptr; }
  double operator[](size_t index) const { return cells ? (*cells)[index] : number; }

  Value times(double factor) const {
    if (uniform()) return number * factor;
    std::vector<double> values = *cells;
    for (double& value : values) value *= factor;
    return {shape, values};
  }

  Value plus(double term) const {
    if (uniform()) return number + term;
    std::vector<double> values = *cells;
    for (double& value : values) value += term;
    return {shape, values};
  }

  double number = 0;
  std::vector<int64_t> shape;
  std::shared_ptr<const std::vector<double>> cells;
};

struct Grid {
  int64_t size() const { return int64_t{rows} * columns; }

  void check(const Value& value) const {
    if (!value.uniform() && static_cast<int64_t>(value.cells->size()) != size())
      throw std::invalid_argument("expected a number or an array of the grid's shape");
  }

  /// Collects value_at(grid index, site) in the order of sites, or a single value if all magnets
  /// have the same. value_at is not called for vacancies.
  template <class ValueAt>
  std::vector<double> gather(std::span<const int8_t> spins, const ValueAt& value_at) const {
    const auto first =
        std::find_if(spins.begin(), spins.end(), [](int8_t spin) { return spin != 0; });
    if (first == spins.end()) return {0.0};
    const auto start = static_cast<size_t>(first - spins.begin());
    const double usual = value_at(indices[start], start);
    std::vector<double> values(spins.size());
    bool uniform = true;
    for (size_t site = 0; site < values.size(); ++site) {
      values[site] = spins[site] != 0 ? value_at(indices[site], site) : usual;
      uniform = uniform && values[site] == usual;
    }
    if (uniform) values.resize(1);
    return values;
  }

  /// Fills a grid from values in the order of sites, with 0 in its other cells.
  template <class In, class Out>
  void scatter(const In* values, Out* grid) const {
    std::fill_n(grid, size(), Out{});
    for (const int index : indices) {
      if (index >= 0) grid[index] = static_cast<Out>(*values);
      ++values;
    }
  }

  int rows, columns;
  std::vector<int> indices;  ///< the flat grid index of each site, or -1 beyond the grid's edge
  int cell_rows, cell_columns;
  std::vector<int> cell_indices;  ///< each site's flat index in the grid of one unit cell
};

}  // namespace hotspice
