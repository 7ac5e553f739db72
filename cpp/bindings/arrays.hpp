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

/// A stack of `count` grids from as many arrays in the order of sites, or one plain grid.
template <class Out, class In>
Array<Out> grids_of(const Grid& grid, const In* values, py::ssize_t count = -1) {
  std::vector<py::ssize_t> shape{grid.rows, grid.columns};
  if (count >= 0) shape.insert(shape.begin(), count);
  Array<Out> grids(shape);
  for (py::ssize_t layer = 0; layer < std::abs(count); ++layer)
    grid.scatter(values + layer * grid.indices.size(), grids.mutable_data() + layer * grid.size());
  return grids;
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

/// The columns of a record by name.
inline py::dict columns_of(const Grid& grid, const Record& record) {
  using namespace py::literals;
  const auto snapshots = static_cast<py::ssize_t>(record.snapshots.size() / grid.indices.size());
  return py::dict(
      "t"_a = array_of(record.time), "m_x"_a = array_of(record.magnetisation_x),
      "m_y"_a = array_of(record.magnetisation_y), "m_z"_a = array_of(record.magnetisation_z),
      "order"_a = array_of(record.order), "E_tot"_a = array_of(record.energy),
      "moment"_a = array_of(record.moment), "magnets"_a = array_of(record.magnets),
      "correlation_NN"_a = array_of(record.correlation), "attempts"_a = array_of(record.attempts),
      "switches"_a = array_of(record.switches),
      "snapshots"_a = grids_of<int8_t>(grid, record.snapshots.data(), snapshots));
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
