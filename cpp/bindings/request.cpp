#include "bindings/arrays.hpp"

namespace hotspice {

void bind_request(py::module_& module) {
  using namespace py::literals;
  py::enum_<Method>(module, "Method")
      .value("NEEL", Method::kNeel)
      .value("METROPOLIS", Method::kMetropolis)
      .value("WOLFF", Method::kWolff)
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
      .value("DEFERRED", Path::kDeferred)
      .value("RANKED", Path::kRanked);

  py::class_<Order>(module, "Order")
      .def(py::init([](Method method, bool parabolic, VanishedBarrier vanished,
                       double attempt_frequency, double time_resolution, double distance,
                       double tolerance, bool single, bool timed, bool ignore_barrier,
                       std::array<double, 4> astroid) {
             const Request request{.method = method,
                                   .attempt_frequency = attempt_frequency,
                                   .time_resolution = time_resolution,
                                   .distance = distance,
                                   .tolerance = tolerance,
                                   .single = single,
                                   .timed = timed,
                                   .ignore_barrier = ignore_barrier,
                                   .astroid = {astroid[0], astroid[1], astroid[2], astroid[3]}};
             return Order{request, parabolic, vanished};
           }),
           "method"_a, "parabolic"_a, "vanished"_a, "attempt_frequency"_a = 0,
           "time_resolution"_a = 0, "distance"_a = 0, "tolerance"_a = 0.05, "single"_a = false,
           "timed"_a = false, "ignore_barrier"_a = true,
           "astroid"_a = std::array<double, 4>{1, 1, 1, 1})
      .def_property_readonly("is_exact_neel", [](const Order& self) {
        return self.request.method == Method::kNeel && self.request.time_resolution == 0;
      });
}

}  // namespace hotspice
