// What only the emulation can show: traffic over the bus, failures, and independence of order.
#include "cuda_platform.hpp"
#include "direct_sums.hpp"
#include "harness.hpp"

namespace hotspice::testing {
namespace {

using cuda::emulator;

Simulation emulated(const Workload& workload) {
  Simulation simulation = workload.make();
  simulation.set_device(make_cuda_device());
  return simulation;
}

bool mentions(const std::string& message, const char* words) {
  return message.find(words) != std::string::npos;
}

TEST(state_stays_on_the_device_until_it_is_read) {
  for (const Method method : {Method::kNeel, Method::kMetropolis}) {
    Simulation simulation = emulated({.cells_x = 6, .cells_y = 6});
    simulation.complete({.method = method, .updates = 1});
    const cuda::Emulator before = emulator();
    simulation.parameters().set_temperature(std::vector{310.0});
    simulation.complete({.method = method, .updates = 1000});
    CHECK(emulator().launches - before.launches >= 2000 && emulator().copies - before.copies < 200);

    Simulation large = emulated({.cells_x = 60, .cells_y = 60});
    large.complete({.method = method, .updates = 2});
    const size_t downloaded = emulator().bytes_downloaded;
    const size_t uploaded = emulator().bytes_uploaded;
    Workload::apply(large.parameters(), 1e-5, 0);
    large.complete({.method = method, .updates = 4});
    large.energy();
    large.magnetisation();
    CHECK(emulator().bytes_downloaded - downloaded < 400 &&
          emulator().bytes_uploaded - uploaded < 1000);
    large.system();
    CHECK(emulator().bytes_downloaded - downloaded >= 3600);
  }
  CHECK(emulator().allocated == 0);
}

TEST(results_do_not_depend_on_the_order_of_blocks_and_threads) {
  const Workload workload{
      .lattice = "pinwheel", .cells_x = 37, .cells_y = 35, .coupling = 0.05, .exchange = 0.1};
  Simulation first = emulated(workload);
  Simulation second = emulated(workload);
  for (Simulation* simulation : {&first, &second}) {
    simulation->complete(
        {.method = Method::kMetropolis, .updates = 4, .tolerance = kInfinity, .timed = true});
    simulation->complete({.method = Method::kNeel, .updates = 20});
  }
  CHECK(first.energy() == second.energy() && first.clock().time == second.clock().time);
  CHECK(first.system().spins() == second.system().spins());
}

TEST(lack_of_memory_is_reported_and_loses_nothing) {
  const Workload workload{.cells_x = 20, .cells_y = 20};
  const Request request{.method = Method::kNeel, .updates = 10};
  Simulation unhindered = emulated(workload);
  unhindered.complete(request);
  Simulation simulation = emulated(workload);
  // Each allocation in turn is the one that fails.
  int failures = 0;
  for (emulator().memory = emulator().allocated;; emulator().memory += 64, ++failures) {
    const std::string error = error_of([&] { simulation.complete(request); });
    if (error.empty()) break;
    CHECK(mentions(error, "the GPU is out of memory"));
  }
  emulator().memory = cuda::Emulator{}.memory;
  CHECK(failures > 100 && simulation.system().spins() == unhindered.system().spins());
}

TEST(work_stays_on_its_gpu_whichever_another_library_selects) {
  const int elsewhere = emulator().calls[0];
  {
    Simulation simulation = Workload{.cells_x = 6, .cells_y = 6}.make();
    simulation.set_device(make_cuda_device(1));
    for (const int theirs : {0, 1, 0}) {
      cudaSetDevice(theirs);
      CHECK(simulation.complete({.updates = 5}).switches == 5);
      simulation.energy();
      simulation.system();
      CHECK(emulator().current == theirs);
    }
  }
  CHECK(emulator().calls[0] == elsewhere && emulator().calls[1] > 30 && emulator().current == 0);
  CHECK(gpu_count() == 2 && mentions(cuda_obstacle(2), "no GPU number 2 among the 2"));
}

TEST(a_large_batch_is_followed_in_several_launches) {
  const Workload workload{.cells_x = 120, .cells_y = 120, .coupling = 0.1};
  Simulation simulation = emulated(workload);
  const int before = emulator().launches;
  const Run run =
      simulation.complete({.method = Method::kMetropolis, .updates = 1, .tolerance = kInfinity});
  const double terms = 120.0 * 120 * static_cast<double>(run.switches);
  CHECK(terms > 2.0 * cuda::kMostTermsPerLaunch);
  CHECK(emulator().launches - before - 2 >= terms / cuda::kMostTermsPerLaunch);
  const double energy = simulation.energy();
  simulation.system();
  CHECK_NEAR(energy, simulation.energy(), 1e-8 * kThermalEnergy);
}

TEST(unusable_devices_are_explained) {
  const auto use_gpu = [] { make_cuda_device(); };
  emulator().forked = true;
  CHECK(mentions(error_of(use_gpu), "forked") && gpu_count() == 0);
  emulator().forked = false;
  emulator().driver_version = 0;
  CHECK(mentions(error_of(use_gpu), "no NVIDIA driver"));
  emulator().driver_version = 11040;
  CHECK(mentions(error_of(use_gpu), "too old: it supports CUDA 11.4"));
  emulator().driver_version = CUDART_VERSION;
  emulator().capability = 61;
  CHECK(mentions(error_of(use_gpu), "compute capability 6.1"));
  CHECK(mentions(cuda_obstacle(), "no kernel image"));
  emulator().capability = 86;

  Simulation simulation = emulated({.cells_x = 4, .cells_y = 4});
  emulator().launches_fail = true;
  const std::string error = error_of([&] { simulation.complete({.updates = 1}); });
  emulator().launches_fail = false;
  CHECK(mentions(error, "launching a kernel: launch failure"));
}

}  // namespace
}  // namespace hotspice::testing
