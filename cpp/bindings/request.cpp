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

  py::list laws;
  for (const LawClaims& law : kLawClaims) laws.append(law.name);
  module.attr("BARRIER_LAWS") = py::tuple(laws);
  py::enum_<VanishedBarrier>(module, "VanishedBarrier")
      .value("CONTINUE", VanishedBarrier::kContinue)
      .value("PAPER", VanishedBarrier::kPaper)
      .value("BALANCED", VanishedBarrier::kBalanced);

  py::enum_<PathPreference>(module, "PathPreference")
      .value("AUTOMATIC", PathPreference::kAutomatic)
      .value("EAGER", PathPreference::kEager)
      .value("DEFERRED", PathPreference::kDeferred)
      .value("RANKED", PathPreference::kRanked);

  py::class_<RunOptions>(module, "RunOptions")
      .def(py::init([](Method method, uint8_t law, VanishedBarrier vanished,
                       double attempt_frequency, double time_resolution, double distance,
                       double tolerance, bool single, bool timed, bool ignore_barrier,
                       std::array<double, 4> astroid, double nucleation_moment) {
             if (law >= kLawClaims.size())
               throw std::invalid_argument("there is no such barrier law");
             const Request request{.method = method,
                                   .attempt_frequency = attempt_frequency,
                                   .time_resolution = time_resolution,
                                   .distance = distance,
                                   .tolerance = tolerance,
                                   .single = single,
                                   .timed = timed,
                                   .ignore_barrier = ignore_barrier,
                                   .astroid = {astroid[0], astroid[1], astroid[2], astroid[3]}};
             return RunOptions{request, law, vanished, nucleation_moment};
           }),
           "method"_a, "law"_a, "vanished"_a, "attempt_frequency"_a = 0, "time_resolution"_a = 0,
           "distance"_a = 0, "tolerance"_a = 0.05, "single"_a = false, "timed"_a = false,
           "ignore_barrier"_a = true, "astroid"_a = std::array<double, 4>{1, 1, 1, 1},
           "nucleation_moment"_a = 0)
      .def_property_readonly("has_rule",
                             [](const RunOptions& self) { return self.nucleation_moment > 0; })
      .def_property_readonly("is_exact_neel", [](const RunOptions& self) {
        return self.request.method == Method::kNeel && self.request.time_resolution == 0;
      });
}

}  // namespace hotspice
