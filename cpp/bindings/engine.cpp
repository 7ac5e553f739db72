// The state of an Engine, and what can be read from it.
#include <algorithm>
#include <optional>

#include "bindings/clock.hpp"

namespace hotspice {
namespace {

using namespace py::literals;
using Shape = std::pair<int, int>;

void bind_settings(EngineClass& binding) {
  binding
      .def("parameter",
           [](Engine& self, size_t place) { return self.parameter(kParameters.at(place).which); })
      .def("set_parameter",
           [](Engine& self, size_t place, Value value) {
             self.set_parameter(kParameters.at(place).which, std::move(value));
           })
      .def("set_custom", &Engine::set_custom, "component"_a, "energies"_a)
      .def("set_switching_fields", &Engine::set_switching_fields, "fields"_a, "spread"_a)
      .def("copy_settings", &Engine::copy_settings, "other"_a, "neighbours"_a, Unlocked())
      .def(
          "set_device",
          [](Engine& self, std::string name, std::optional<int> gpu) {
            if (!gpu) return self.set_device(std::move(name), nullptr);
            const bool required = name != "auto";
            self.set_device(std::move(name), [number = *gpu, required] {
              return make_cuda_device(number, required);
            });
          },
          "name"_a, "gpu"_a)
      .def_property_readonly("device", &Engine::device)
      .def_property_readonly("revision", [](Engine& self) { return self.revision().number(); })
      .def_property("rho", &Engine::rho, &Engine::set_rho)
      .def_property("axes", &Engine::axes, &Engine::set_axes)
      .def_property(
          "threads", [](Engine& self) { return self.simulation().parameters().threads(); },
          [](Engine& self, int threads) { self.simulation().parameters().set_threads(threads); })
      .def(
          "prefer_path",
          [](Engine& self, PathPreference path) {
            self.simulation().parameters().set_preference(path);
          },
          "path"_a)
      .def(
          "set_hook",
          [](Engine& self, const std::optional<py::function>& hook) {
            if (!hook) return self.simulation().set_hook(nullptr);
            self.simulation().set_hook([&self, call = *hook](int site) {
              const py::gil_scoped_acquire acquire;
              call(self.grid().indices[site]);
            });
          },
          "hook"_a);
}

void bind_terms(EngineClass& binding) {
  using Settings = std::vector<Value>;
  binding
      .def(
          "set_term",
          [](Engine& self, std::string name, TermKind kind, Settings settings,
             std::shared_ptr<Neighbours> neighbours) {
            self.set_term({std::move(name), kind, std::move(settings)}, std::move(neighbours));
          },
          "name"_a, "kind"_a, "settings"_a, "neighbours"_a, Unlocked())
      .def(
          "settings",
          [](Engine& self, const std::string& name) { return self.term(name).settings; }, "name"_a)
      .def("remove_term", &Engine::remove_term, "name"_a, Unlocked())
      .def("pair_model", &Engine::pair_model, "name"_a)
      .def("change_field", &Engine::change_field, "magnitude"_a, "angle"_a)
      .def("terms", [](Engine& self) {
        std::vector<std::pair<TermKind, Settings>> terms;
        for (const BuiltInTerm& term : self.terms()) terms.emplace_back(term.kind, term.settings);
        return terms;
      });
}

void bind_spins(EngineClass& binding) {
  binding
      .def(
          "set_spins",
          [](Engine& self, const Array<int8_t>& spins) { self.set_spins(span_of(spins)); },
          "spins"_a)
      .def("spins",
           [](Engine& self) {
             return grid_of<double>(self.grid(), self.simulation().system().spins().data());
           })
      .def("occupation",
           [](Engine& self) {
             return grid_of<bool>(self.grid(), self.simulation().parameters().spins().data());
           })
      .def_property_readonly("magnets",
                             [](Engine& self) { return self.simulation().parameters().magnets(); })
      .def("spin_revision",
           [](Engine& self) { return self.simulation().system().revisions().spins.number(); })
      .def("forget_fields", [](Engine& self) { self.simulation().system().forget_fields(); })
      .def("reach", [](Engine& self) { return self.simulation().parameters().stray().reach(); })
      .def("magnetisation",
           [](Engine& self) {
             const Vector3 mean = self.simulation().magnetisation();
             return std::tuple(mean.x, mean.y, mean.z);
           })
      .def(
          "correlation",
          [](Engine& self, const Neighbours& neighbours) {
            return neighbours.correlation(self.simulation().system().spins().data());
          },
          "neighbours"_a, Unlocked());
}

/// Lets fill(values) work without the GIL, and returns the values as a grid.
template <class Fill>
Array<double> read_grid(Engine& engine, const Fill& fill) {
  std::vector<double> values(engine.grid().indices.size());
  {
    const py::gil_scoped_release release;
    fill(values);
  }
  return grid_of<double>(engine.grid(), values.data());
}

/// Binds the readers of energies. Their `term` names one energy term, or is None for the total.
void bind_energies(EngineClass& binding) {
  using Name = std::optional<std::string>;
  binding
      .def(
          "energies",
          [](Engine& self, bool across, const Name& term) {
            return read_grid(self, [&](std::span<double> out) {
              const auto read = [&](System& system, Term part) {
                site_energies(system, part, across ? kAcross : kAlong, out);
              };
              term ? self.isolate(*term, read) : read(self.simulation().system(), Term::kAll);
            });
          },
          "across"_a, "term"_a = py::none())
      .def(
          "total_energy",
          [](Engine& self, const Name& term) {
            if (!term) return self.simulation().energy();
            double total = 0;
            self.isolate(*term,
                         [&](System& system, Term part) { total = total_energy(system, part); });
            return total;
          },
          "term"_a = py::none(), Unlocked())
      .def(
          "barriers",
          [](Engine& self, const RunOptions& options, double sign) {
            self.accept(options);
            return read_grid(self, [&](std::span<double> out) {
              site_barriers(self.simulation().system(), sign, out);
            });
          },
          "options"_a, "sign"_a)
      .def("switching_fields", [](Engine& self) {
        const System& system = self.simulation().parameters();
        return read_grid(self, [&](std::span<double> out) {
          for (int index = 0; index < system.extent().sites(); ++index)
            out[index] = system.spins()[index] != 0
                             ? system.switching_fields()[system.extent().site(index)]
                             : 0;
        });
      });
}

}  // namespace

void bind_engine(py::module_& module) {
  py::list rows;
  for (const ParameterRow& row : kParameters) {
    constexpr const char* kRanges[] = {"any", "non-negative", "positive", "flag"};  // as Range
    rows.append(py::make_tuple(row.name, row.meaning, row.unit, row.default_value,
                               kRanges[static_cast<int>(row.range)], row.in_empty_cells,
                               row.always_stored));
  }
  module.attr("PARAMETERS") = py::tuple(rows);
  py::enum_<TermKind>(module, "TermKind")
      .value("ZEEMAN", TermKind::kZeeman)
      .value("EXCHANGE", TermKind::kExchange)
      .value("DIPOLES", TermKind::kDipoles)
      .value("DUMBBELLS", TermKind::kDumbbells)
      .value("LISTED", TermKind::kListed);
  module.attr("USUAL_DUMBBELL") = kUsualDumbbell;

  EngineClass binding(module, "Engine");
  binding.def(py::init([](std::shared_ptr<Lattice> lattice, Shape shape, const Array<int>& indices,
                          Shape cell, const Array<int>& cell_indices, const Array<int8_t>& spins,
                          uint64_t seed) {
                Grid grid{shape.first, shape.second, vector_of(indices),
                          cell.first,  cell.second,  vector_of(cell_indices)};
                return std::make_unique<Engine>(std::move(lattice), std::move(grid), span_of(spins),
                                                seed);
              }),
              "lattice"_a, "shape"_a, "indices"_a, "cell"_a, "cell_indices"_a, "spins"_a, "seed"_a);
  bind_settings(binding);
  bind_terms(binding);
  bind_clock(binding);
  bind_rate_scaling(binding);
  bind_spins(binding);
  bind_energies(binding);
  bind_runs(module, binding);
}

}  // namespace hotspice
