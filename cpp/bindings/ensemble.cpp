// The members of an ensemble, as arrays whose first axis is the member.
#include "protocols/ensemble.hpp"

#include "bindings/clock.hpp"
#include "engine/disorder.hpp"

namespace hotspice {
namespace {

/// Calls fill(member, its row) without the GIL. A row has `shape`.
template <class T, class Fill>
Array<T> per_member(Ensemble& ensemble, std::vector<py::ssize_t> shape, double cost,
                    const Fill& fill) {
  shape.insert(shape.begin(), static_cast<py::ssize_t>(ensemble.size()));
  Array<T> rows(shape);
  T* out = rows.mutable_data();
  const size_t length = rows.size() / ensemble.size();
  {
    const py::gil_scoped_release release;
    ensemble.for_each(cost,
                      [&](Member& member, size_t index) { fill(member, out + index * length); });
  }
  return rows;
}

std::vector<py::ssize_t> grid_shape(Ensemble& ensemble) {
  return {ensemble.model().grid().rows, ensemble.model().grid().columns};
}

/// Calls take(member, its row). `rows` has one row for all or one per member, of a number or a
/// grid.
template <class T, class Take>
void give_rows(Ensemble& ensemble, const Array<T>& rows, const Take& take) {
  if (rows.ndim() != 2 ||
      (rows.shape(0) != 1 && rows.shape(0) != static_cast<py::ssize_t>(ensemble.size())))
    throw std::invalid_argument("expected one row, or one per member");
  const std::span<const T> all = span_of(rows);
  const auto length = static_cast<size_t>(rows.shape(1));
  const py::gil_scoped_release release;
  ensemble.for_each(5, [&](Member& member, size_t index) {
    take(member, all.subspan(all.size() > length ? index * length : 0, length));
  });
}

Value value_of(std::span<const double> row) {
  return row.size() == 1 ? Value(row[0]) : Value({static_cast<int64_t>(row.size())}, row);
}

template <class T>
Array<T> of_clocks(Ensemble& ensemble, T Clock::* field) {
  return per_member<T>(ensemble, {}, 0,
                       [&](Member& member, T* out) { *out = member.simulation().clock().*field; });
}

void bind_member(py::module_& module) {
  using namespace py::literals;
  py::class_<Member> binding(module, "Member");
  bind_clock(binding);
  bind_rate_scaling(binding);
  binding.def(
      "copy_to",
      [](Member& self, Engine& engine) {
        const Grid& grid = engine.grid();
        System& system = self.simulation().system();
        // Without running sums, the member and its copy go on alike.
        system.forget_fields();
        std::vector<int8_t> spins(grid.size());
        grid.scatter(system.spins().data(), spins.data());
        engine.set_spins(spins);
        std::vector<double> values(grid.size());
        for (const Parameter which :
             {Parameter::kTemperature, Parameter::kAnisotropy, Parameter::kMoment}) {
          self.read_parameter(which, values.data());
          // A vacancy keeps the model's value, for the day it is filled.
          for (size_t cell = 0; which != Parameter::kTemperature && cell < values.size(); ++cell) {
            if (spins[cell] == 0) values[cell] = engine.parameter(which)[cell];
          }
          const bool uniform =
              std::ranges::all_of(values, [&](double value) { return value == values[0]; });
          engine.set_parameter(
              which, uniform ? Value(values[0]) : Value({grid.rows, grid.columns}, values));
        }
      },
      "engine"_a);
}

}  // namespace

void bind_ensemble(py::module_& module) {
  using namespace py::literals;
  bind_member(module);
  module.attr("MOST_GPU_MEMBER_SITES") = kMostMemberSites;
  py::class_<Ensemble>(module, "Ensemble")
      .def(py::init<Engine&, size_t, uint64_t>(), "model"_a, "size"_a, "seed"_a,
           py::keep_alive<1, 2>())
      .def("member", &Ensemble::operator[], "index"_a, py::return_value_policy::reference_internal)
      .def("renew_noise", &Ensemble::renew_noise, "seed"_a)
      .def(
          "draw_disorder",
          [](Ensemble& self, double barrier_spread, double moment_spread) {
            self.for_each(15, [&](Member& member, size_t) {
              member.draw_disorder(barrier_spread, moment_spread);
            });
          },
          "barrier_spread"_a, "moment_spread"_a, Unlocked())
      .def(
          "draw_spins",
          [](Ensemble& self) {
            self.for_each(15, [](Member& member, size_t) { member.draw_spins(); });
          },
          Unlocked())
      .def("take_field",
           [](Ensemble& self) { self.for_each(0, [](Member& member, size_t) { member.begin(); }); })
      .def("forget_fields",
           [](Ensemble& self) {
             self.for_each(
                 0, [](Member& member, size_t) { member.simulation().system().forget_fields(); });
           })
      .def("spins",
           [](Ensemble& self) {
             return per_member<double>(self, grid_shape(self), 1, [&](Member& member, double* out) {
               self.model().grid().scatter(member.simulation().system().spins().data(), out);
             });
           })
      .def(
          "set_spins",
          [](Ensemble& self, const Array<int8_t>& rows) {
            give_rows(self, rows, [&](Member& member, std::span<const int8_t> grid) {
              member.simulation().set_spins(self.model().by_site(grid));
            });
          },
          "rows"_a)
      .def(
          "parameter",
          [](Ensemble& self, size_t place) {
            const Parameter which = kParameters.at(place).which;
            return per_member<double>(self, grid_shape(self), 1, [&](Member& member, double* out) {
              member.read_parameter(which, out);
            });
          },
          "place"_a)
      .def(
          "set_parameter",
          [](Ensemble& self, size_t place, const Array<double>& rows) {
            const Parameter which = kParameters.at(place).which;
            const bool shared = rows.ndim() == 2 && rows.shape(0) == 1;
            const Value first = shared ? value_of(span_of(rows)) : Value();
            give_rows(self, rows, [&](Member& member, std::span<const double> row) {
              member.set_parameter(which, shared ? first : value_of(row));
            });
          },
          "place"_a, "rows"_a)
      .def("share_switching_fields",
           [](Ensemble& self) {
             self.for_each(0, [&](Member& member, size_t) {
               member.simulation().system().share_switching_fields(
                   self.model().simulation().parameters());
             });
           })
      .def(
          "set_switching_fields",
          [](Ensemble& self, const Array<double>& rows, double spread) {
            give_rows(self, rows, [&](Member& member, std::span<const double> row) {
              draw_switching_fields(member.simulation(), self.model().grid(), value_of(row),
                                    spread);
            });
          },
          "rows"_a, "spread"_a)
      .def("switching_fields",
           [](Ensemble& self) {
             const Grid& grid = self.model().grid();
             return per_member<double>(self, grid_shape(self), 1, [&](Member& member, double* out) {
               const System& system = member.simulation().parameters();
               std::fill_n(out, grid.size(), 0.0);
               for (int index = 0; index < system.extent().sites(); ++index) {
                 if (system.spins()[index] != 0)
                   out[grid.indices[index]] =
                       system.switching_fields()[system.extent().site(index)];
               }
             });
           })
      .def("barriers_differ",
           [](Ensemble& self) {
             const auto barriers = [&](size_t index) {
               return self[index].simulation().parameters().anisotropy().stored();
             };
             for (size_t index = 1; index < self.size(); ++index) {
               if (!std::ranges::equal(barriers(index), barriers(0))) return true;
             }
             return false;
           })
      .def(
          "mean",
          [](Ensemble& self, size_t place) {
            const Parameter which = kParameters.at(place).which;
            double total = 0;
            for (size_t index = 0; index < self.size(); ++index) total += self[index].mean(which);
            return total / static_cast<double>(self.size());
          },
          "place"_a)
      .def(
          "check",
          [](Ensemble& self, const RunOptions& options, bool levels_temperature,
             std::optional<bool> field) {
            const Request request = self.model().accept(options);
            Simulation& model = self.model().simulation();
            PathSelector::check_members(model.parameters(), request, model.gpu());
            for (size_t index = 0; index < self.size(); ++index) {
              self[index].begin();
              Simulation& simulation = self[index].simulation();
              const Conditions now = Conditions::of(simulation.parameters(), false);
              simulation.check(request, levels_temperature || now.uniform_temperature,
                               field.value_or(now.applied_field));
            }
          },
          "options"_a, "levels_temperature"_a, "field"_a)
      .def("times", [](Ensemble& self) { return of_clocks(self, &Clock::time); })
      .def("attempt_counts", [](Ensemble& self) { return of_clocks(self, &Clock::attempts); })
      .def("switch_counts", [](Ensemble& self) { return of_clocks(self, &Clock::switches); })
      .def("magnetisations",
           [](Ensemble& self) {
             return per_member<double>(self, {3}, 0, [](Member& member, double* out) {
               const Vector3 mean = member.simulation().magnetisation();
               for (int axis = 0; axis < 3; ++axis) out[axis] = mean[axis];
             });
           })
      .def("total_energies",
           [](Ensemble& self) {
             return per_member<double>(self, {}, 30, [](Member& member, double* out) {
               *out = member.simulation().energy();
               member.simulation().trim();
             });
           })
      // These three stand in for an engine's, in the warning about magnets that flicker.
      .def_property_readonly(
          "magnets",
          [](Ensemble& self) { return self.model().simulation().parameters().magnets(); })
      .def_property_readonly("switches",
                             [](Ensemble& self) {
                               int64_t total = 0;
                               for (size_t index = 0; index < self.size(); ++index)
                                 total += self[index].simulation().clock().switches;
                               return total;
                             })
      .def("flickering", [](Ensemble& self) {
        constexpr size_t kAsked = 16;
        for (size_t index = 0; index < std::min(self.size(), kAsked); ++index) {
          Simulation& simulation = self[index].simulation();
          if (const int few =
                  simulation.neel().flicker().flickering(simulation.parameters().magnets()))
            return few;
        }
        return 0;
      });
}

}  // namespace hotspice
