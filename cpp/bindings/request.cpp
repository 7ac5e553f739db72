#include "bindings/bindings.hpp"
#include "dynamics/run.hpp"
#include "field/energies.hpp"

namespace hotspice {

void bind_request(py::module_& module) {
  using namespace py::literals;
  py::enum_<Method>(module, "Method")
      .value("NEEL", Method::kNeel)
      .value("METROPOLIS", Method::kMetropolis)
      .value("WOLFF", Method::kWolff)
      .value("LOOPS", Method::kLoops)
      .value("STEEPEST_DESCENT", Method::kSteepestDescent)
      .value("DESCENT", Method::kDescent)
      .value("ASTROID", Method::kAstroid);

  py::enum_<VanishedBarrier>(module, "VanishedBarrier")
      .value("CONTINUE", VanishedBarrier::kContinue)
      .value("PAPER", VanishedBarrier::kPaper)
      .value("BALANCED", VanishedBarrier::kBalanced);

  py::enum_<Path>(module, "Path")
      .value("AUTOMATIC", Path::kAutomatic)
      .value("EAGER", Path::kEager)
      .value("DEFERRED", Path::kDeferred);

  py::enum_<Term>(module, "Term")
      .value("ALL", Term::kAll)
      .value("MAGNETOSTATIC", Term::kMagnetostatic)
      .value("ZEEMAN", Term::kZeeman)
      .value("EXCHANGE", Term::kExchange);

  py::class_<Request>(module, "Request")
      .def(
          py::init([](Method method, double attempt_frequency, double distance, double tolerance,
                      bool single, bool timed, bool ignore_barrier, std::array<double, 4> astroid) {
            return Request{.method = method,
                           .attempt_frequency = attempt_frequency,
                           .distance = distance,
                           .tolerance = tolerance,
                           .single = single,
                           .timed = timed,
                           .ignore_barrier = ignore_barrier,
                           .astroid = {astroid[0], astroid[1], astroid[2], astroid[3]}};
          }),
          "method"_a, "attempt_frequency"_a = 1e10, "distance"_a = 0, "tolerance"_a = 0.05,
          "single"_a = false, "timed"_a = false, "ignore_barrier"_a = true,
          "astroid"_a = std::array<double, 4>{1, 1, 1, 1});
}

}  // namespace hotspice
