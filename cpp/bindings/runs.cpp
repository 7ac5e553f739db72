// Running an Engine: to the end, or one update at a time.
#include <optional>

#include "bindings/arrays.hpp"
#include "dynamics/metropolis/selection.hpp"

namespace hotspice {
namespace {

using Sites = std::optional<std::vector<int>>;

Run begin(Engine& engine, Request request, const Sites& sites) {
  if (sites) {
    const System& system = engine.simulation().parameters();
    const auto& spins = system.spins();
    std::vector<int> magnets;
    for (const int given : *sites) {
      if (given < 0 || given >= static_cast<int>(spins.size()))
        throw std::out_of_range("no such site");
      const int site = engine.lattice().renumbered(given);
      if (spins[site] != 0 && !system.pinned(system.extent().site(site))) magnets.push_back(site);
    }
    request.sites = std::make_shared<const std::vector<int>>(std::move(magnets));
  }
  return Run(request);
}

void finish(Engine& engine, Run& run) {
  run_interruptibly([&](Slice& slice) { return engine.simulation().advance(run, slice); });
}

double steps_of(Engine& engine, const Run& run) {
  return static_cast<double>(run.attempts) / engine.simulation().parameters().magnets();
}

/// Makes one more update of `run` with `options`, which may differ from those of the last update.
/// Returns the rows and columns of the magnets that switched.
Array<int64_t> take_step(Engine& engine, Run& run, const RunOptions& options, const Sites& sites) {
  Request request = begin(engine, engine.accept(options), sites).request;
  request.duration = run.request.duration;
  request.attempts = run.request.attempts;
  request.as_paper = run.request.as_paper;
  request.updates = static_cast<double>(run.updates + 1);
  request.record = true;
  run.request = std::move(request);
  run.events.clear();
  finish(engine, run);
  run.request.updates = kInfinity;
  return places_of(engine.grid(), run.events, &Event::site);
}

}  // namespace

void bind_runs(py::module_& module, EngineClass& binding) {
  using namespace py::literals;
  py::class_<Run>(module, "Run")
      .def_property_readonly("finished", &Run::finished)
      .def_readonly("frozen", &Run::frozen)
      .def_readonly("elapsed", &Run::elapsed)
      .def_readonly("attempts", &Run::attempts);
  binding
      .def(
          "run",
          // At each pause it calls report(engine, options, attempts since the last call, elapsed,
          // steps). The last value that it returns is the attempts since then.
          [](Engine& self, const RunOptions& options, double duration, double steps,
             const Sites& sites, const py::object& report) {
            Run run = begin(self, self.accept(options, duration, steps), sites);
            int64_t reported = 0;
            const auto unreported = [&] {
              return run.attempts - std::exchange(reported, run.attempts);
            };
            run_interruptibly([&](Slice& slice) { return self.simulation().advance(run, slice); },
                              [&] {
                                if (!report.is_none())
                                  report(&self, &options, unreported(), run.elapsed,
                                         steps_of(self, run));
                              });
            return std::tuple(run.elapsed, steps_of(self, run), run.switches, run.frozen,
                              unreported());
          },
          "options"_a, "duration"_a, "steps"_a, "sites"_a, "report"_a = py::none())
      .def(
          "event",
          // One Neel update, without the arrays of update(): the grid index that switched, or -1.
          [](Engine& self, const RunOptions& options, double duration) {
            Run run(self.accept(options));
            run.request.duration = duration;
            run.request.updates = 1;
            run.request.record = true;
            finish(self, run);
            return std::pair(run.events.empty() ? -1 : self.grid().indices[run.events.front().site],
                             run.frozen);
          },
          "options"_a, "duration"_a)
      .def(
          "update",
          [](Engine& self, const RunOptions& options, double duration, const Sites& sites) {
            Run run({.duration = duration, .updates = 1, .as_paper = true});
            Array<int64_t> switched = take_step(self, run, options, sites);
            return std::pair(std::move(switched), run.frozen);
          },
          "options"_a, "duration"_a, "sites"_a)
      .def(
          "begin",
          [](Engine& self, const RunOptions& options, double duration, double steps) {
            return Run(self.accept(options, duration, steps));
          },
          "options"_a, "duration"_a, "steps"_a)
      .def("take_step", take_step, "run"_a, "options"_a, "sites"_a)
      .def(
          "check",
          [](Engine& self, const RunOptions& options, bool levels_temperature,
             std::optional<bool> field) {
            const Conditions now = Conditions::of(self.simulation().parameters(), false);
            self.simulation().check(self.accept(options),
                                    levels_temperature || now.uniform_temperature,
                                    field.value_or(now.applied_field));
          },
          "options"_a, "levels_temperature"_a, "field"_a)
      .def(
          "set_vertices",
          [](Engine& self, const Array<int>& heads, const Array<int>& tails) {
            self.simulation().loops().set_vertices(self.lattice().reordered(vector_of(heads)),
                                                   self.lattice().reordered(vector_of(tails)));
          },
          "heads"_a, "tails"_a)
      .def(
          "move_loops",
          [](Engine& self, double count) {
            Run run({.method = Method::kLoops, .updates = count});
            finish(self, run);
            return run.accepted_loops;
          },
          "count"_a)
      .def(
          "select",
          [](Engine& self, const RunOptions& options) {
            const System& system = self.simulation().parameters();
            Request request = options.request;
            request.as_paper = true;
            return places_of(self.grid(), select_batch(system, self.simulation().clock(),
                                                       batch_grid(system, request)));
          },
          "options"_a)
      .def(
          "independence_distance",
          [](Engine& self, double tolerance) {
            const System& system = self.simulation().parameters();
            return independence_distance(system.largest_free_moment(), system.beta().largest(),
                                         tolerance);
          },
          "tolerance"_a);
}

}  // namespace hotspice
