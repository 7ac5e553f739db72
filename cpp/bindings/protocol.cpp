#include "bindings/arrays.hpp"

namespace hotspice {
namespace {

/// A protocol with the engine that it runs on, which Python keeps alive.
struct BoundProtocol {
  Engine& engine;
  Protocol protocol;
};

/// Empty conditions stay as they are. A field needs a Zeeman term. `scales` multiply the
/// present moments, and their squares the barriers.
BoundProtocol make_protocol(Engine& engine, const Order& order, const Array<double>& magnitudes,
                            const Array<double>& angles, const Array<double>& temperatures,
                            const Array<double>& scales, const Array<double>& resolutions,
                            const Array<double>& durations, const Array<double>& steps,
                            const Array<uint8_t>& snapshots, bool energy, bool moment,
                            std::shared_ptr<Neighbours> neighbours, const Array<double>& weights,
                            bool events, bool averages_moment) {
  const auto set_conditions = [&engine, fields = vector_of(magnitudes), turns = vector_of(angles),
                               heat = vector_of(temperatures), factors = vector_of(scales),
                               moments = engine.parameter(Parameter::kMoment),
                               barriers = engine.parameter(Parameter::kAnisotropy)](size_t point) {
    if (!fields.empty()) engine.change_field(fields.at(point), turns.at(point));
    if (!heat.empty()) engine.set_parameter(Parameter::kTemperature, heat.at(point));
    if (factors.empty() || (point > 0 && factors.at(point) == factors[point - 1])) return;
    const double factor = factors.at(point);
    engine.set_parameter(Parameter::kMoment, moments.times(factor));
    engine.set_parameter(Parameter::kAnisotropy, barriers.times(factor * factor));
  };
  Schedule schedule{set_conditions,       vector_of(durations),   vector_of(steps),
                    vector_of(snapshots), vector_of(resolutions), averages_moment,
                    vector_of(scales)};
  Request request = engine.accept(order);
  request.record = events;
  Record record;
  record.wants_energy = energy;
  record.wants_moment = moment;
  record.neighbours = std::move(neighbours);
  record.weights = weights_of(engine, weights);
  return {engine, Protocol(request, std::move(schedule), std::move(record))};
}

py::dict export_protocol(BoundProtocol& self) {
  const std::vector<Event>& events = self.protocol.events();
  const auto column = [&](double Event::* member) {
    Array<double> values(static_cast<py::ssize_t>(events.size()));
    std::transform(events.begin(), events.end(), values.mutable_data(), std::mem_fn(member));
    return values;
  };
  py::dict columns = columns_of(self.engine.grid(), self.protocol.record());
  columns["elapsed"] = array_of(self.protocol.elapsed());
  columns["reached_time"] = array_of(self.protocol.reached_time());
  columns["averaged_moment"] = array_of(self.protocol.averaged_moments());
  columns["event_places"] = places_of(self.engine.grid(), events, &Event::site);
  columns["event_t"] = column(&Event::time);
  columns["event_elapsed"] = column(&Event::elapsed);
  columns["event_step"] = array_of(self.protocol.event_points());
  return columns;
}

}  // namespace

void bind_protocol(py::module_& module) {
  using namespace py::literals;
  py::class_<BoundProtocol>(module, "Protocol")
      .def(py::init(&make_protocol), "engine"_a, "order"_a, "magnitudes"_a, "angles"_a,
           "temperatures"_a, "scales"_a, "resolutions"_a, "durations"_a, "steps"_a, "snapshots"_a,
           "energy"_a, "moment"_a, "neighbours"_a, "weights"_a, "events"_a, "averages_moment"_a,
           py::keep_alive<1, 2>())
      .def(
          "advance",
          [](BoundProtocol& self, size_t end) {
            Slice slice;
            return self.protocol.advance(self.engine.simulation(), end, slice);
          },
          "end"_a, Unlocked())
      .def(
          "set_order",
          [](BoundProtocol& self, const Order& order) {
            self.protocol.set_request(self.engine.accept(order));
          },
          "order"_a)
      .def("done", [](BoundProtocol& self) { return self.protocol.done(); })
      .def("frozen", [](BoundProtocol& self) { return self.protocol.frozen(); })
      .def("record", export_protocol);
}

}  // namespace hotspice
