// Times the core on its own, without Python.
#include <cstdio>
#include <exception>

#include "ensemble.hpp"
#include "options.hpp"
#include "workload.hpp"

namespace hotspice {
namespace {

struct Result {
  int magnets, reach;
  double setup_ms, attempt_ns, switch_ns, axpy_ns;
};

/// The least time [ns] that an eager switch could take: that of y += a x over as many bytes, in one
/// stream.
double axpy_ns(const System& system, int components) {
  const int length = system.extent().sites() * components;
  PaddedVector<double> target(length, 0.0);
  const PaddedVector<double> source(length, 1.0);
  const int repeats = 1 + 100'000'000 / (length + 100);
  return 1e9 / repeats * seconds_for([&] {
           for (int i = 0; i < repeats; ++i)
             system.kernels().add_block(target.data(), 0, source.data(), 0, 1, length, 1e-9);
         });
}

Simulation set_up(const Workload& workload, double& seconds) {
  std::optional<Simulation> built;
  seconds = seconds_for([&] { built.emplace(workload.make()).energy(); });
  return std::move(built.value());  // NOLINT(bugprone-unchecked-optional-access)
}

Result measure(const Workload& workload, Request request, PathPreference path, bool cuda,
               double seconds) {
  double setup = 0;
  Simulation simulation = set_up(workload, setup);
  const int magnets = simulation.system().magnets();
  const bool neel = request.method == Method::kNeel;

  // The warm-up runs on the automatic path, so that every timed path starts from one state.
  request.attempts = neel ? 0.2 * magnets : 2.0 * magnets;
  simulation.complete(request);
  simulation.system().set_preference(path);
  if (cuda) simulation.set_device(make_cuda_device());
  request.attempts = kInfinity;
  request.updates = 1e18;
  Run run(request);
  const auto advance = [&] {
    Slice slice;
    simulation.advance(run, slice);
  };
  advance();
  const Clock before = simulation.clock();
  double taken = 0;
  while (taken < seconds && !run.finished()) taken += seconds_for(advance);

  const auto each = [&](int64_t count) {
    return count > 0 ? 1e9 * taken / static_cast<double>(count) : 0;
  };
  const int reach = simulation.system().stray().reach();
  const bool streams = reach == kEverywhere && workload.coupling > 0 && !cuda;
  return {magnets,
          reach == kEverywhere || cuda ? 0 : std::max(reach, 0),
          1e3 * setup,
          each(simulation.clock().attempts - before.attempts),
          each(simulation.clock().switches - before.switches),
          streams
              ? axpy_ns(simulation.system(), neel ? simulation.system().barrier_components() : 1)
              : 0};
}

/// One reversal by a field that rises in 200 steps, or one descent from a random state.
Result measure_once(const Workload& workload, Request request, PathPreference path) {
  double setup = 0;
  Simulation simulation = set_up(workload, setup);
  System& system = simulation.system();
  system.set_preference(path);
  const int steps = request.method == Method::kSteepestDescent ? 0 : 200;
  if (steps > 0) {
    std::vector<int8_t> spins(system.extent().sites(), -1);
    system.set_spins(spins);
    system.set_switching_fields(Workload::switching_fields(system));
  }
  const double taken = seconds_for([&] {
    for (int step = 0; step <= steps; ++step) {
      const double field = workload.reversing_field() * step / std::max(steps, 1);
      Workload::apply(system, 0.96 * field, 0.28 * field);
      simulation.complete(request);
    }
  });
  const int reach = system.stray().reach();
  const double each = 1e9 * taken / std::max(static_cast<double>(simulation.clock().switches), 1.0);
  return {
      system.magnets(), reach == kEverywhere ? 0 : std::max(reach, 0), 1e3 * setup, each, each, 0};
}

Workload workload_from(const Options& options) {
  Workload workload;
  workload.lattice = options.text("lattice");
  workload.boundary = Options::choice<Boundary>(
      "boundary", options.text("boundary"),
      {{"open", Boundary::kOpen}, {"periodic", Boundary::kPeriodic}, {"ewald", Boundary::kEwald}});
  workload.coupling = options.number("coupling", 0, 1e9);
  workload.exchange = options.number("exchange", -1e9, 1e9);
  workload.barrier = options.number("barrier", 0, 1e9);
  workload.rho = options.number("rho", 0, 10);
  return workload;
}

void print(const Options& options, const Workload& workload, const std::string& scheme,
           const std::string& path, const Result& result, bool first) {
  const char* const json =
      "%s{\"scheme\": \"%s\", \"path\": \"%s\", \"simd\": \"%s\", \"threads\": %d, \"magnets\": "
      "%d, \"window\": %d, "
      "\"setup_ms\": %.4g, \"attempt_ns\": %.5g, \"switch_ns\": %.5g, \"axpy_ns\": %.5g}";
  const char* const row = "%s%-10s %-9s %-8s %7d %8d %6d %9.1f %11.1f %11.1f %10.0f\n";
  const char* const heading =
      "scheme     path      simd     threads  magnets window  setup/ms  attempt/ns   switch/ns    "
      "axpy/ns\n";
  const char* const separator = first ? "[" : ",\n ";
  const char* const opening = first ? heading : "";
  std::printf(options.json ? json : row, options.json ? separator : opening, scheme.c_str(),
              path.c_str(), choose_kernels(workload.simd).name, workload.threads, result.magnets,
              result.reach, result.setup_ms, result.attempt_ns, result.switch_ns, result.axpy_ns);
  std::fflush(stdout);
}

/// Calls visit(workload) for each combination of the sizes, instruction sets and threads.
template <class Visit>
void for_each_workload(const Options& options, const Visit& visit) {
  Workload workload = workload_from(options);
  for (const std::string& size : options.list("size")) {
    workload.cells_x = workload.cells_y = static_cast<int>(Options::number("size", size, 1, 1e6));
    for (const std::string& simd : options.list("simd")) {
      workload.simd = simd == "best" ? "" : simd;
      for (const std::string& threads : options.list("threads")) {
        workload.threads = static_cast<int>(Options::number("threads", threads, 1, 1024));
        visit(workload);
      }
    }
  }
}

void run_ensembles(const Options& options) {
  const char* const json =
      "%s{\"scheme\": \"%s\", \"device\": \"%s\", \"path\": \"%s\", \"simd\": \"%s\", \"threads\": "
      "%d, "
      "\"members\": %d, \"magnets\": %d, \"setup_ms\": %.4g, \"event_ns\": %.5g, "
      "\"pass_ns\": %.5g, \"gain\": %.4g}";
  const char* const row = "%s%-10s %-6s %-12s %-8s %7d %8d %8d %9.1f %9.2f %8.1f %8.2f\n";
  const char* lead = options.json
                         ? "["
                         : "scheme     device path         simd     threads  members  magnets  "
                           "setup/ms  event/ns  pass/ns     gain\n";
  for (const std::string& scheme : options.list("scheme")) {
    const auto method = Options::choice<Method>(
        "scheme", scheme, {{"neel", Method::kNeel}, {"metropolis", Method::kMetropolis}});
    for_each_workload(options, [&](const Workload& workload) {
      for (const std::string& text : options.list("members")) {
        const auto members = static_cast<int>(Options::number("members", text, 1, 1e9));
        double first_ns = 0;  // The gain is over the first device in the list.
        for (const std::string& device : options.list("device")) {
          Options::choice<bool>("device", device, {{"cpu", true}, {"cuda", true}, {"auto", true}});
          const EnsembleTimes times = measure_ensemble(workload, method, members, device,
                                                       options.number("seconds", 1e-3, 1e6));
          if (first_ns == 0) first_ns = times.event_ns;
          std::printf(options.json ? json : row, std::exchange(lead, options.json ? ",\n " : ""),
                      scheme.c_str(), device.c_str(), times.path,
                      choose_kernels(workload.simd).name, workload.threads, members, times.magnets,
                      times.setup_ms, times.event_ns, times.pass_ns, first_ns / times.event_ns);
          std::fflush(stdout);
        }
      }
    });
  }
  if (options.json) std::puts("]");
}

void run(const std::vector<std::string>& arguments) {
  const Options options({{"lattice", {"oop-square", Workload::kLattices}},
                         {"size", {"200", "unit cells per side; a list"}},
                         {"scheme",
                          {"metropolis,neel",
                           "metropolis, single (Metropolis), neel, minimize, and reversal by "
                           "astroid or driven (Neel); a list"}},
                         {"path", {"auto,eager", "auto, eager, deferred, ranked; a list"}},
                         {"simd", {"best", "best, avx512, avx2, baseline; a list"}},
                         {"threads", {"1", "a list"}},
                         {"members",
                          {"none",
                           "times ensembles of these sizes, by neel or metropolis and on the "
                           "automatic path; a list"}},
                         {"device", {"cpu", "cpu, cuda; with members also auto, and a list"}},
                         {"boundary", {"periodic", "open, periodic, ewald"}},
                         {"coupling", {"0.4", "dipolar energy at one lattice parameter, in kT"}},
                         {"exchange", {"0", "J, in kT"}},
                         {"barrier", {"20", "E_B, in kT"}},
                         {"rho", {"0.4", "in plane"}},
                         {"seconds", {"1", "per row, but minimize and reversals run once"}}},
                        arguments);
  if (options.help) return static_cast<void>(std::fputs(options.usage().c_str(), stdout));
  if (options.text("members") != "none") return run_ensembles(options);
  const bool cuda =
      Options::choice<bool>("device", options.text("device"), {{"cpu", false}, {"cuda", true}});
  if (cuda) make_cuda_device();
  const std::map<std::string, Request> schemes{
      {"metropolis", {.method = Method::kMetropolis}},
      {"single", {.method = Method::kMetropolis, .single = true}},
      {"neel", {.method = Method::kNeel}},
      {"minimize", {.method = Method::kSteepestDescent}},
      {"astroid", {.method = Method::kAstroid, .astroid = {0.41, 1, 1.5, 3.9}}},
      {"driven", {.method = Method::kNeel, .duration = 1, .attempts = 1e7}}};
  const std::map<std::string, PathPreference> paths{{"auto", PathPreference::kAutomatic},
                                                    {"eager", PathPreference::kEager},
                                                    {"deferred", PathPreference::kDeferred},
                                                    {"ranked", PathPreference::kRanked}};
  bool first = true;
  for (const std::string& scheme : options.list("scheme")) {
    const Request request = Options::choice("scheme", scheme, schemes);
    const bool once = scheme == "minimize" || scheme == "astroid" || scheme == "driven";
    if (once && cuda)
      throw std::invalid_argument("--scheme " + scheme + " is timed on the CPU only");
    for_each_workload(options, [&](const Workload& workload) {
      for (const std::string& path :
           cuda ? std::vector<std::string>{"auto"} : options.list("path")) {
        const PathPreference chosen = Options::choice("path", path, paths);
        const Result result =
            once ? measure_once(workload, request, chosen)
                 : measure(workload, request, chosen, cuda, options.number("seconds", 1e-3, 1e6));
        print(options, workload, scheme, cuda ? "cuda" : path, result, std::exchange(first, false));
      }
    });
  }
  if (options.json) std::puts("]");
}

}  // namespace
}  // namespace hotspice

int main(int count, char** arguments) {
  try {
    hotspice::run({arguments + 1, arguments + count});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "hotspice_bench: %s\n", error.what());
    return 1;
  }
}
