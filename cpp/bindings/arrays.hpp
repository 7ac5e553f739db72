// Conversions between NumPy's arrays and the engine's values.
#pragma once

#include "bindings/bindings.hpp"
#include "engine/engine.hpp"
#include "protocols/record.hpp"

/// A Value is a float or an array. Arrays come back as read-only views.
template <>
struct pybind11::detail::type_caster<hotspice::Value> {
  PYBIND11_TYPE_CASTER(hotspice::Value, const_name("float | numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    if (PyFloat_Check(source.ptr())) {
      value = PyFloat_AS_DOUBLE(source.ptr());
      return true;
    }
    const auto array = hotspice::Array<double>::ensure(source);
    if (!array) return false;
    value = array.ndim() == 0 ? hotspice::Value(*array.data())
                              : hotspice::Value({array.shape(), array.shape() + array.ndim()},
                                                hotspice::span_of(array));
    return true;
  }

  static handle cast(const hotspice::Value& source, return_value_policy /*policy*/,
                     handle /*parent*/) {
    if (source.uniform()) return PyFloat_FromDouble(source.number);
    const capsule owner(new hotspice::Value(source),
                        [](void* kept) { delete static_cast<hotspice::Value*>(kept); });
    hotspice::Array<double> view(source.shape, source.cells->data(), owner);
    array_proxy(view.ptr())->flags &= ~npy_api::NPY_ARRAY_WRITEABLE_;
    return view.release();
  }
};

namespace hotspice {

/// A grid from values in the order of sites.
template <class Out, class In>
Array<Out> grid_of(const Grid& grid, const In* values) {
  Array<Out> out({grid.rows, grid.columns});
  grid.scatter(values, out.mutable_data());
  return out;
}

/// The rows and columns of sites or events, as a 2 x k array.
template <class Item, class SiteOf = std::identity>
Array<int64_t> places_of(const Grid& grid, const std::vector<Item>& items, SiteOf site_of = {}) {
  const auto count = static_cast<py::ssize_t>(items.size());
  Array<int64_t> places({py::ssize_t{2}, count});
  int64_t* out = places.mutable_data();
  for (py::ssize_t i = 0; i < count; ++i) {
    const int index = grid.indices[std::invoke(site_of, items[i])];
    out[i] = index / grid.columns;
    out[count + i] = index % grid.columns;
  }
  return places;
}

/// A row per item, from the vectors that column(item) gives. Short ones are filled up with `blank`.
template <class Items, class Column, class T>
Array<T> stacked(const Items& items, const Column& column, T blank) {
  size_t longest = 0;
  for (const auto& item : items) longest = std::max(longest, std::invoke(column, item).size());
  Array<T> rows({static_cast<py::ssize_t>(items.size()), static_cast<py::ssize_t>(longest)});
  T* out = rows.mutable_data();
  for (const auto& item : items) {
    const auto& values = std::invoke(column, item);
    out = std::fill_n(std::copy(values.begin(), values.end(), out), longest - values.size(), blank);
  }
  return rows;
}

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

/// The columns of some records by name, each with a row per record.
inline py::dict columns_of(const Grid& grid, const std::vector<const Record*>& records) {
  using namespace py::literals;
  const auto reals = [&](auto column) { return stacked(records, column, kNaN); };
  const auto counts = [&](auto column) { return stacked(records, column, int64_t{0}); };
  const size_t sites = grid.indices.size();
  size_t most = 0;
  for (const Record* record : records) most = std::max(most, record->snapshots.size() / sites);
  Array<int8_t> snapshots(std::vector<size_t>{records.size(), most, static_cast<size_t>(grid.rows),
                                              static_cast<size_t>(grid.columns)});
  int8_t* out = snapshots.mutable_data();
  for (const Record* record : records) {
    for (size_t first = 0; first < most * sites; first += sites, out += grid.size()) {
      if (first < record->snapshots.size()) {
        grid.scatter(&record->snapshots[first], out);
      } else {
        std::fill_n(out, grid.size(), 0);
      }
    }
  }
  return py::dict("t"_a = reals(&Record::time), "m_x"_a = reals(&Record::magnetisation_x),
                  "m_y"_a = reals(&Record::magnetisation_y),
                  "m_z"_a = reals(&Record::magnetisation_z), "order"_a = reals(&Record::order),
                  "E_tot"_a = reals(&Record::energy), "moment"_a = reals(&Record::moment),
                  "correlation_NN"_a = reals(&Record::correlation),
                  "magnets"_a = counts(&Record::magnets), "attempts"_a = counts(&Record::attempts),
                  "switches"_a = counts(&Record::switches), "snapshots"_a = snapshots);
}

/// The weights of an order parameter, in the order of sites; null if there are none.
inline std::shared_ptr<const std::vector<double>> weights_of(Engine& engine,
                                                             const Array<double>& weights) {
  if (weights.size() == 0) return nullptr;
  if (weights.size() != engine.simulation().parameters().extent().sites())
    throw std::invalid_argument("expected one weight per site");
  return std::make_shared<const std::vector<double>>(
      engine.lattice().reordered(vector_of(weights)));
}

using EngineClass = py::class_<Engine>;
using Unlocked = py::call_guard<py::gil_scoped_release>;

void bind_runs(py::module_& module, EngineClass& binding);

}  // namespace hotspice
