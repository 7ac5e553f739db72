// The CUDA back end against the CPU engine, direct sums and exact results.
// These run unchanged on a GPU and on the host emulation.
#include <algorithm>

#include "direct_sums.hpp"
#include "dynamics/metropolis/selection.hpp"
#include "harness.hpp"
#include "physics/acceptance.hpp"

namespace hotspice::testing {
namespace {

/// kEager keeps a small array on the kernels over the whole array.
PathPreference preference = PathPreference::kEager;

/// A test that runs on those kernels, and then again as an ensemble of one.
#define TEST_BOTH_WAYS(name)                 \
  void name##_body();                        \
  TEST(name) {                               \
    preference = PathPreference::kEager;     \
    name##_body();                           \
  }                                          \
  TEST(name##_as_a_member) {                 \
    preference = PathPreference::kAutomatic; \
    name##_body();                           \
  }                                          \
  void name##_body()

Simulation on_device(const Workload& workload, PathPreference path = PathPreference::kEager) {
  if (!cuda_obstacle().empty()) throw Skipped{cuda_obstacle()};
  Simulation simulation = workload.make();
  simulation.system().set_preference(path);
  simulation.set_device(make_cuda_device());
  return simulation;
}

/// Reads the device's own sums first, since looking at the spins would hand over to the host.
void check_sums(Simulation& simulation, const Workload& workload) {
  const double energy = simulation.energy();
  const Vector3 magnetisation = simulation.magnetisation();
  CHECK_NEAR(energy, direct_total_energy(simulation.system(), workload), 1e-8 * kThermalEnergy);
  CHECK_NEAR(magnetisation.x, simulation.magnetisation().x, 1e-13);
  CHECK_NEAR(magnetisation.y, simulation.magnetisation().y, 1e-13);
  CHECK_NEAR(magnetisation.z, simulation.magnetisation().z, 1e-13);
}

TEST_BOTH_WAYS(device_fields_equal_direct_sums_through_changes_of_scheme_and_parameters) {
  for (const Workload& workload : varied_workloads(12)) {
    Simulation simulation = on_device(workload, preference);
    CHECK(simulation.complete({.method = Method::kMetropolis, .attempts = 400, .tolerance = 1})
              .switches > 0);
    make_uneven(simulation.parameters(), workload);
    CHECK(simulation.complete({.method = Method::kNeel, .attempts = 30}).switches == 30);
    CHECK(path_of(simulation) ==
          (preference == PathPreference::kEager ? Path::kGpu : Path::kGpuMembers));
    check_sums(simulation, workload);
    simulation.complete({.method = Method::kDescent});
    simulation.complete({.method = Method::kMetropolis, .attempts = 300, .distance = 3e-6});
    check_sums(simulation, workload);
  }
}

TEST_BOTH_WAYS(device_follows_the_cpu_wherever_both_are_exact) {
  for (Workload workload : varied_workloads(35)) {
    const bool single = workload.seed % 2 == 0;
    if (!single && workload.model.cutoff == kInfinity) workload.coupling = 0;
    workload.exchange = 0.3;
    const Request request{.method = Method::kMetropolis,
                          .attempts = single ? 60.0 : 2000.0,
                          .record = true,
                          .distance = workload.coupling > 0 ? 3e-6 : 0,
                          .single = single,
                          .timed = workload.seed % 3 == 0};
    Simulation device = on_device(workload, preference);
    Simulation host = workload.make();
    for (Simulation* simulation : {&device, &host}) make_uneven(simulation->system(), workload);
    CHECK(device.complete(request).events.size() == host.complete(request).events.size());
    CHECK(device.system().spins() == host.system().spins() && host.clock().switches > 0);
    CHECK(device.clock().attempts == host.clock().attempts &&
          device.clock().step == host.clock().step);
    CHECK_NEAR(device.clock().time, host.clock().time, 1e-9 * host.clock().time);
  }
}

TEST_BOTH_WAYS(device_takes_scattered_magnets_as_far_as_a_table_can_hold_them) {
  Workload workload{.lattice = "pinwheel",
                    .cells_x = 9,
                    .cells_y = 8,
                    .boundary = Boundary::kOpen,
                    .scatter = 1e-7};
  Simulation simulation = on_device(workload, preference);
  CHECK(simulation.complete({.method = Method::kNeel, .attempts = 30}).switches == 30);
  CHECK(simulation.complete({.method = Method::kMetropolis, .attempts = 100}).switches > 0);
  const double energy = simulation.energy();
  CHECK_NEAR(energy, direct_total_energy(simulation.system(), workload), 1e-6 * kThermalEnergy);
  workload.cells_y = 1200;
  CHECK(error_of([&] {
          on_device(workload, preference);
        }).starts_with("a GPU needs a table of all pairs"));
}

TEST(device_refuses_a_time_resolution_by_name) {
  Simulation simulation = on_device({.cells_x = 4, .cells_y = 4});
  const Request request{.attempts = 1, .time_resolution = 1};
  CHECK(error_of([&] { simulation.check(request, true, false); }).starts_with("time_resolution"));
  CHECK(error_of([&] { simulation.complete(request); }).starts_with("time_resolution"));
}

TEST(device_adds_short_timed_runs_up_to_a_long_one) {
  const Workload workload{.cells_x = 12, .cells_y = 12, .coupling = 0, .barrier = 3};
  for (const bool single : {false, true}) {
    Request request{.method = Method::kMetropolis,
                    .duration = 4e-9,
                    .tolerance = kInfinity,
                    .single = single,
                    .timed = true};
    Simulation host = workload.make();
    host.complete(request);
    for (const int pieces : {1, 100}) {
      Simulation device = on_device(workload);
      request.duration = 4e-9 / pieces;
      for (int piece = 0; piece < pieces; ++piece) device.complete(request);
      CHECK(device.system().spins() == host.system().spins() && host.clock().switches > 100);
      CHECK(device.clock().attempts == host.clock().attempts);
    }
  }
}

TEST(device_batches_are_simultaneous_decisions_on_exact_fields) {
  // Enough switches per batch to span several blocks and tiles.
  const Workload workload{
      .cells_x = 131, .cells_y = 70, .boundary = Boundary::kOpen, .coupling = 0.1};
  const Request request{.method = Method::kMetropolis, .updates = 1, .tolerance = kInfinity};
  Simulation device = on_device(workload);
  Simulation twin = workload.make();
  System& system = twin.system();
  const BatchGrid grid = batch_grid(system, request);
  for (uint64_t step = 0; step < 3; ++step) {
    system.make_exact(1);
    std::vector<int8_t> spins(system.spins().begin(), system.spins().end());
    for (int member = 0; member < grid.capacity(); ++member) {
      const MemberDraw words =
          member_draw(workload.seed, step, member / grid.x.count, member % grid.x.count);
      Site site{};
      if (Batch::at(grid, workload.seed, step)
              .locate(member / grid.x.count, member % grid.x.count, words.place, site) &&
          metropolis_accepts(-2 * system.exact_energy(site) / kThermalEnergy, words.variate)) {
        spins[system.extent().index(site)] *= -1;
      }
    }
    system.set_spins(spins);
    CHECK(device.complete(request).switches > 256);
    CHECK_NEAR(device.energy(), twin.energy(), 1e-8 * kThermalEnergy);
  }
  CHECK(device.system().spins() == system.spins());
}

TEST(device_batches_keep_their_distance_and_cover_all_magnets_evenly) {
  constexpr int kBatches = 3000;
  for (const Boundary boundary : {Boundary::kOpen, Boundary::kPeriodic}) {
    // Without any energy all magnets are equally likely to switch, so switches show the selection.
    const Workload workload{.cells_x = 19, .cells_y = 13, .boundary = boundary, .coupling = 0};
    Simulation simulation = on_device(workload);
    std::vector<double> counts(size_t{19} * 13, 0.0);
    const auto apart = [&](int a, int b, int size) {
      return boundary == Boundary::kOpen ? std::abs(a - b)
                                         : std::min(std::abs(a - b), size - std::abs(a - b));
    };
    for (int batch = 0; batch < kBatches; ++batch) {
      const Run run = simulation.complete(
          {.method = Method::kMetropolis, .updates = 1, .record = true, .distance = 3.5e-6});
      for (const Event& a : run.events) {
        ++counts[a.site];
        for (const Event& b : run.events) {
          CHECK(&a == &b || std::hypot(apart(a.site % 19, b.site % 19, 19),
                                       apart(a.site / 19, b.site / 19, 13)) >= 3.5);
        }
      }
    }
    const double mean =
        static_cast<double>(simulation.clock().switches) / static_cast<double>(counts.size());
    CHECK(mean > 50);
    for (const double count : counts) CHECK_NEAR(count, mean, 4.5 * std::sqrt(mean));
  }
}

TEST_BOTH_WAYS(device_events_are_those_that_direct_rates_give_for_the_same_draws) {
  for (const Workload& workload : varied_workloads(12)) {
    Simulation device = on_device(workload, preference);
    Simulation twin = workload.make();
    for (Simulation* simulation : {&device, &twin}) {
      make_uneven(simulation->system(), workload);
      // The paper's rule has no 32-bit filter, so a member draws from exact rates too.
      if (preference == PathPreference::kAutomatic)
        simulation->system().set_barrier_model(
            {.vanished = VanishedBarrier::kPaper, .rho = workload.rho});
    }
    const Run run = device.complete({.method = Method::kNeel, .attempts = 4, .record = true});
    CHECK(run.events.size() == 4);
    double time = 0;
    for (uint64_t step = 0; step < 4; ++step) {
      std::vector<double> totals = direct_rates(twin.system(), workload);
      for (size_t i = 1; i < totals.size(); ++i) totals[i] += totals[i - 1];
      const NeelDraw random(draw(workload.seed, Purpose::kNeel, step));
      const auto site = static_cast<int>(
          std::upper_bound(totals.begin(), totals.end(), random.pick * totals.back()) -
          totals.begin());
      time += random.wait / totals.back();
      CHECK(run.events[step].site == site);
      CHECK_NEAR(run.events[step].time, time, 1e-9 * time);
      twin.system().flip(twin.system().extent().site(site));
    }
  }
}

TEST(device_chooses_among_more_blocks_than_a_block_has_threads) {
  const Workload workload{
      .cells_x = 301, .cells_y = 299, .coupling = 0, .barrier = 1e6, .disorder = 0};
  Simulation simulation = on_device(workload);
  std::vector<double> barriers(size_t{301} * 299, 1e6 * kThermalEnergy);
  barriers[89'990] = 0;
  simulation.parameters().set_plain(Parameter::kAnisotropy, barriers);
  const Run run = simulation.complete({.method = Method::kNeel, .attempts = 2, .record = true});
  CHECK(run.events.size() == 2 && run.events[0].site == 89'990 && run.events[1].site == 89'990);
}

TEST_BOTH_WAYS(device_respects_time_limits_and_zero_temperature) {
  const Workload workload{.lattice = "pinwheel", .cells_x = 5, .cells_y = 4, .barrier = 4000};
  Simulation simulation = on_device(workload, preference);
  simulation.parameters().set_temperature(std::vector{0.0});
  CHECK(simulation.complete({.method = Method::kNeel, .duration = 2}).switches == 0);
  CHECK(simulation.clock().time == 2 && simulation.clock().attempts == 1);
  CHECK(simulation.complete({.method = Method::kNeel}).frozen);
  Workload::apply(simulation.parameters(), 1e5 * kThermalEnergy / workload.moment(), 0);
  simulation.complete({.method = Method::kNeel, .duration = 1});
  CHECK_NEAR(simulation.magnetisation().x, std::sqrt(0.5), 1e-12);
  CHECK(simulation.clock().time == 3 &&
        simulation.complete({.method = Method::kMetropolis}).frozen);
}

TEST_BOTH_WAYS(device_samples_the_boltzmann_distribution_of_an_enumerated_system) {
  const Workload workload{.lattice = "pinwheel",
                          .cells_x = 2,
                          .cells_y = 2,
                          .boundary = Boundary::kOpen,
                          .coupling = 0.2,
                          .exchange = 0.2};
  Simulation simulation = on_device(workload, preference);
  Simulation enumerator = workload.make();
  double partition = 0;
  double energy_sum = 0;
  for (int state = 0; state < 256; ++state) {
    std::vector<int8_t> spins(8);
    for (int bit = 0; bit < 8; ++bit) spins[bit] = (state >> bit & 1) != 0 ? 1 : -1;
    enumerator.system().set_spins(spins);
    const double energy = direct_total_energy(enumerator.system(), workload) / kThermalEnergy;
    partition += std::exp(-energy);
    energy_sum += energy * std::exp(-energy);
  }
  std::vector<double> energies;
  for (int sample = 0; sample < 3000; ++sample) {
    simulation.complete({.method = Method::kMetropolis, .attempts = 16});
    energies.push_back(simulation.energy() / kThermalEnergy);
  }
  const Estimate estimate(energies);
  CHECK(estimate.error < 0.05);
  CHECK_NEAR(estimate.mean, energy_sum / partition, 4 * estimate.error);
}

TEST(device_gives_the_onsager_magnetisation) {
  const double coupling = std::log(1 + std::sqrt(2.0)) / 2 / 0.85;  // J/kT at 0.85 Tc
  const Workload workload{.cells_x = 26, .cells_y = 26, .coupling = 0, .exchange = coupling};
  Simulation simulation = on_device(workload);
  simulation.system().set_spins(std::vector<int8_t>(size_t{26} * 26, 1));
  std::vector<double> magnetisations;
  for (int sweep = -50; sweep < 800; ++sweep) {
    simulation.complete({.method = Method::kMetropolis, .attempts = 26 * 26});
    if (sweep >= 0) magnetisations.push_back(simulation.magnetisation().z);
  }
  const Estimate estimate(magnetisations);
  CHECK(estimate.error < 0.004);
  CHECK_NEAR(estimate.mean, std::pow(1 - std::pow(std::sinh(2 * coupling), -4), 0.125),
             4 * estimate.error);
}

TEST_BOTH_WAYS(device_traces_the_pinwheel_loop_of_the_cpu) {
  // The paper's barrier and coupling, at 1 K so that the order of the switches is certain.
  const Workload workload{.lattice = "pinwheel",
                          .cells_x = 12,
                          .cells_y = 12,
                          .boundary = Boundary::kOpen,
                          .coupling = 40,
                          .barrier = 2750,
                          .disorder = 0.07};
  Simulation device = on_device(workload, preference);
  Simulation host = workload.make();
  double lowest = 0;
  double highest = 0;
  for (int point = -40; point <= 120; ++point) {
    const double field =
        200 * kThermalEnergy / workload.moment() * (point < 40 ? point : 80 - point);
    for (Simulation* simulation : {&device, &host}) {
      simulation->parameters().set_temperature(std::vector{1.0});
      Workload::apply(simulation->parameters(), field * std::cos(kPi / 6),
                      field * std::sin(kPi / 6));
      simulation->complete({.method = Method::kNeel, .duration = 1});
    }
    // A magnet on the brink of switching is still a matter of chance.
    CHECK_NEAR(device.magnetisation().x, host.magnetisation().x, 3 * std::sqrt(2.0) / 288);
    lowest = std::min(lowest, device.magnetisation().x);
    highest = std::max(highest, device.magnetisation().x);
    if (point == 0 || point == 80) CHECK((point == 0 ? -1 : 1) * device.magnetisation().x > 0.7);
  }
  CHECK(lowest < -0.7 && highest > 0.7);
}

}  // namespace
}  // namespace hotspice::testing
