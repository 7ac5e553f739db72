// The clock, the latest path and the rate scaling of a simulation, as properties of an Engine or of
// a Member.
#pragma once

#include <algorithm>

#include "bindings/arrays.hpp"

namespace hotspice {

template <class Owner, class T>
void def_clock(py::class_<Owner>& binding, const char* name, T Clock::* member) {
  binding.def_property(
      name, [member](Owner& self) { return self.simulation().clock().*member; },
      [member](Owner& self, T value) { self.simulation().clock().*member = value; });
}

template <class Owner>
void bind_clock(py::class_<Owner>& binding) {
  def_clock(binding, "disorder_seed", &Clock::disorder_seed);
  def_clock(binding, "step", &Clock::step);
  def_clock(binding, "time", &Clock::time);
  def_clock(binding, "time_fraction", &Clock::fraction);
  def_clock(binding, "attempts", &Clock::attempts);
  def_clock(binding, "switches", &Clock::switches);
  using BatchTuple = std::tuple<uint64_t, int, int, int, double>;
  binding.def_property(
      "timed_batch",
      [](Owner& self) {
        const TimedBatch& batch = self.simulation().clock().batch;
        return BatchTuple{batch.step, batch.side_y, batch.side_x, batch.turn, batch.length_left};
      },
      [](Owner& self, const BatchTuple& values) {
        const auto& [step, side_y, side_x, turn, length_left] = values;
        if (std::min({side_y, side_x, turn}) < 0 || (side_y > 0 && side_x == 0) ||
            !(length_left >= 0 && length_left < kInfinity)) {
          throw std::invalid_argument("timed_batch is out of range");
        }
        self.simulation().clock().batch = {step, side_y, side_x, turn, length_left};
      });
  binding.def("last_path", [](Owner& self) -> py::object {
    const std::optional<PathReport>& report = self.simulation().last_path();
    if (!report) return py::none();
    return py::make_tuple(name_of(report->path), report->backend, report->reason());
  });
  binding.def_property(
      "seed", [](Owner& self) { return self.simulation().clock().seed; },
      [](Owner& self, uint64_t seed) { self.simulation().reseed(seed); });
}

/// Exposes the state of RateScaling for checkpoints, as a tuple: the fingerprint of the local
/// environments; the time resolution and the clock; a table with a row per transition; and the
/// energies and the fields under which the factors were learnt.
template <class Owner>
void bind_rate_scaling(py::class_<Owner>& binding) {
  using Stored =
      std::tuple<uint64_t, std::array<double, 2>, Array<double>, Array<double>, Array<double>>;
  constexpr py::ssize_t kColumns = 5;
  binding.def_property(
      "rate_scaling",
      [](Owner& self) {
        const RateScaling& rate_scaling = self.simulation().neel().rate_scaling();
        const RateScaling::Memory& memory = rate_scaling.memory();
        Array<double> table({static_cast<py::ssize_t>(memory.transitions.size()), kColumns});
        double* cell = table.mutable_data();
        for (const auto& [site, states, runs, since, factor] : memory.transitions) {
          for (const double value : {1.0 * site, 1.0 * states, 1.0 * runs, since, factor})
            *cell++ = value;
        }
        return Stored{memory.environment,
                      {memory.resolution, memory.now},
                      table,
                      array_of(rate_scaling.conditions().energies),
                      array_of(rate_scaling.conditions().fields)};
      },
      [](Owner& self, const Stored& stored) {
        const auto& [environment, numbers, table, energies, fields] = stored;
        if (table.ndim() != 2 || table.shape(1) != kColumns)
          throw std::invalid_argument("the rate scaling transitions have the wrong shape");
        RateScaling::Memory memory{numbers[0], numbers[1], environment, {}};
        const auto whole = [](double value) {
          return value >= 0 && value < 2e9 ? static_cast<int>(value) : -1;
        };
        for (const double* row = table.data(); row < table.data() + table.size(); row += kColumns)
          memory.transitions.push_back(
              {whole(row[0]), whole(row[1]), whole(row[2]), row[3], row[4]});
        self.simulation().neel().rate_scaling().restore(std::move(memory),
                                                        {vector_of(energies), vector_of(fields)},
                                                        self.simulation().parameters().extent());
      });
  binding.def("flickering", [](Owner& self) {
    return self.simulation().neel().flicker().flickering(self.simulation().parameters().magnets());
  });
}

}  // namespace hotspice
