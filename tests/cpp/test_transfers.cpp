// What only the emulation can show: traffic over the bus, failures, and independence of order.
#include "cuda_platform.hpp"
#include "ensemble_runs.hpp"
#include "members/neel.hpp"

namespace hotspice::testing {
namespace {

using cuda::emulator;

/// kEager keeps a small array on the kernels over the whole array.
Simulation emulated(const Workload& workload, PathPreference path = PathPreference::kEager) {
  Simulation simulation = workload.make();
  simulation.system().set_preference(path);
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
  for (const PathPreference path : {PathPreference::kEager, PathPreference::kAutomatic}) {
    Simulation simulation = Workload{.cells_x = 6, .cells_y = 6}.make();
    simulation.system().set_preference(path);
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

TEST(a_worker_on_another_gpu_leaves_the_first_alone) {
  for (const bool exclusive : {false, true}) {
    emulator() = {};
    emulator().taken[0] = exclusive;
    for (const PathPreference path : {PathPreference::kEager, PathPreference::kAutomatic}) {
      Simulation simulation = Workload{.cells_x = 6, .cells_y = 6}.make();
      simulation.system().set_preference(path);
      simulation.set_device(make_cuda_device(1));
      for (int run = 0; run < 2; ++run) CHECK(simulation.complete({.updates = 5}).switches == 5);
    }
    CHECK(!emulator().has_context[0] && emulator().has_context[1] && emulator().current == -1);
    CHECK(emulator().last_error == cudaSuccess && emulator().allocated == 0);
  }
  CHECK(mentions(cuda_obstacle(0), "busy or unavailable") && emulator().last_error == cudaSuccess);
  emulator() = {};
}

TEST(a_launch_does_not_report_the_error_of_another_call) {
  for (const PathPreference path : {PathPreference::kEager, PathPreference::kAutomatic}) {
    Simulation simulation = emulated({.cells_x = 4, .cells_y = 4}, path);
    CHECK(cudaSetDevice(7) == cudaErrorInvalidValue && emulator().last_error != cudaSuccess);
    CHECK(simulation.complete({.updates = 5}).switches == 5);
  }
}

TEST(a_small_simulation_takes_few_launches_and_goes_on_from_its_fields) {
  for (const Method method : {Method::kNeel, Method::kMetropolis}) {
    const Workload workload{.lattice = "pinwheel", .cells_x = 6, .cells_y = 6, .coupling = 0.05};
    Simulation whole = emulated(workload, PathPreference::kAutomatic);
    Simulation pieces = emulated(workload, PathPreference::kAutomatic);
    const int before = emulator().launches;
    whole.complete({.method = method, .updates = 600});
    CHECK(emulator().launches - before == 1 && path_of(whole) == Path::kGpuMembers);
    for (int piece = 0; piece < 6; ++piece) pieces.complete({.method = method, .updates = 100});
    CHECK(pieces.system().spins() == whole.system().spins());

    // Changes on the host must reach the fields that the device has kept.
    PairModel other;
    other.prefactor = -2;
    Simulation host = workload.make();
    host.system().set_spins(pieces.system().spins());
    host.clock() = pieces.clock();
    for (int change = 0; change < 4; ++change) {
      for (Simulation* simulation : {&pieces, &host}) {
        System& system = simulation->system();
        if (change == 0) system.flip({1, 1});
        if (change == 1) make_uneven(system, workload);
        if (change == 2) system.set_barrier_model({});
        if (change == 3) system.set_pair_models({other});
        simulation->complete({.method = method, .updates = 40});
      }
      CHECK(pieces.system().spins() == host.system().spins());
    }
  }
}

TEST(members_do_not_depend_on_batches_or_launches) {
  const Workload workload{.lattice = "pinwheel",
                          .cells_x = 9,
                          .cells_y = 8,
                          .coupling = 0.05,
                          .exchange = 0.1,
                          .barrier = 4};
  Schedule schedule = varied_schedule(workload, 0.5);
  schedule.temperatures[4] = 0;
  for (const Method method : {Method::kNeel, Method::kMetropolis}) {
    const Request request{.method = method, .record = true};
    EnsembleRun roomy(workload, 5, Where::kGpu);
    emulator().multiprocessors = 1;
    EnsembleRun crowded(workload, 12, Where::kGpu), short_of_memory(workload, 5, Where::kGpu);
    emulator().multiprocessors = cuda::Emulator{}.multiprocessors;
    std::vector<int> launches;
    for (EnsembleRun* run : {&roomy, &crowded, &short_of_memory}) {
      if (run == &short_of_memory) emulator().memory = emulator().allocated + 220'000;
      const int before = emulator().launches;
      run->with_disorder(0.1, 0.1).run(request, schedule, run->full_record());
      launches.push_back(emulator().launches - before);
    }
    emulator().memory = cuda::Emulator{}.memory;
    CHECK(launches[1] > 3 * launches[0] && launches[2] > launches[0]);
    for (const EnsembleRun* other : {&crowded, &short_of_memory}) {
      for (size_t member = 0; member < 5; ++member) {
        const Protocol &a = roomy.set->protocols()[member], &b = other->set->protocols()[member];
        CHECK(same_sites(a.events(), b.events()) && a.record().snapshots == b.record().snapshots);
        CHECK(a.record().time == b.record().time && a.record().energy == b.record().energy);
        CHECK(a.averaged_moments() == b.averaged_moments());
      }
    }
  }
  CHECK(emulator().allocated == 0);
}

TEST(interrupted_members_keep_their_states_and_clocks) {
  const Workload workload{.cells_x = 8, .cells_y = 8};
  EnsembleRun gpu(workload, 3, Where::kGpu);
  std::vector<int8_t> spins(gpu[0].system().spins().begin(), gpu[0].system().spins().end());
  ProtocolSet& set = gpu.begin({.record = true}, {{kInfinity, kInfinity}, {1, 1e12}, {0, 0}});
  CHECK(!set.advance(2));
  set.close();
  const std::vector<Event>& events = set.protocols()[0].events();
  for (const Event& event : events) spins[event.site] *= -1;
  CHECK(set.most_done() == 1 && events.size() > 64 &&
        gpu[0].clock().switches == std::ssize(events));
  CHECK(std::ranges::equal(gpu[0].system().spins(), spins) &&
        gpu[0].clock().time >= events.back().time);
}

TEST(dense_couplings_and_double_precision_shorten_a_launch) {
  constexpr int kSites = 256, kUpdates = 400;
  std::vector<ListedCouplings::Entry> all_pairs;
  for (int site = 0; site < kSites; ++site) {
    for (int other = 0; other < kSites; ++other) {
      if (other != site) all_pairs.push_back({site, other, {1e-4 * kThermalEnergy, 0}});
    }
  }
  // For a simulation that is alone on the GPU.
  const auto switches_per_launch = [&](Method method, bool dense, bool exact) {
    Simulation simulation =
        Workload{.cells_x = 16, .cells_y = 16, .coupling = 0.01, .barrier = 4}.make();
    System& system = simulation.system();
    std::vector<double> temperatures(kSites, 300);
    if (exact) temperatures[0] = 0;  // One cold magnet rules the filter out.
    system.set_temperature(temperatures);
    if (dense) system.set_listed(std::make_shared<ListedCouplings>(system.extent(), all_pairs));
    simulation.set_device(make_cuda_device(0, true));
    const int before = emulator().launches;
    const Run run = simulation.complete({.method = method, .updates = kUpdates, .single = true});
    return run.switches / (emulator().launches - before);
  };
  // The budget is 8,192 passes. A dense switch counts for 510, and an exact event for 256.
  for (const Method method : {Method::kNeel, Method::kMetropolis})
    CHECK(switches_per_launch(method, false, false) > 100 &&
          switches_per_launch(method, true, false) <= 17);
  CHECK(switches_per_launch(Method::kNeel, false, true) <= 32);
}

TEST(a_preferred_gpu_takes_only_what_it_is_estimated_to_win) {
  emulator().multiprocessors = 80;
  const Workload workload{.cells_x = 11, .cells_y = 11};
  const auto choice = [&](size_t members, const Request& request, double temperature) {
    EnsembleRun run(workload, members, Where::kFaster);
    const JobSize job{.members = static_cast<double>(members),
                      .sure_attempts = 1e5,
                      .beta = beta_at(temperature)};
    return run[0].choose_members(request, job, run.engine->simulation().gpu());
  };
  CHECK(choice(2000, {}, 300) && choice(2000, {.method = Method::kMetropolis}, 300));
  CHECK(!choice(4, {}, 300) && !choice(2000, {}, 0) && !choice(2000, {.time_resolution = 1}, 300));

  EnsembleRun few(workload, 3, Where::kFaster);
  const int before = emulator().launches;
  const auto reason = [](const Simulation& simulation) {
    return simulation.last_path().value_or(PathReport{}).reason();
  };
  few.run({}, one_point(kInfinity, 10));
  CHECK(mentions(reason(few[0]), "not gpu-ensemble, because it is estimated to be slower"));
  few.run({.time_resolution = 1}, one_point(1, 10));
  CHECK(mentions(reason(few[0]), "not gpu-ensemble, because there is a time_resolution"));
  for (const int side : {11, 200}) {
    Simulation single = Workload{.cells_x = side, .cells_y = side}.make();
    single.set_device(make_cuda_device(0, false));
    for (const Method method : {Method::kNeel, Method::kMetropolis}) {
      single.complete({.method = method, .attempts = 1000});
      CHECK(mentions(reason(single), "not gpu, because it is estimated to be slower"));
    }
  }
  CHECK(emulator().launches == before);
  emulator().multiprocessors = cuda::Emulator{}.multiprocessors;
}

TEST(single_precision_waits_keep_rare_events) {
  for (uint64_t step = 0; step < 20'000; ++step) {
    RandomWords words = draw(1, Purpose::kNeel, step);
    words.a = step % 2 == 0 ? words.a >> step / 2 % 32 : ~(words.a >> step / 2 % 32);
    CHECK_NEAR(cuda::single_wait(words), NeelDraw(words).wait, 4e-7 * NeelDraw(words).wait);
  }
}

TEST(each_level_of_a_choice_covers_its_parts_however_small) {
  constexpr int kWarps = cuda::kMostWarps, kRows = 32;
  for (uint64_t trial = 0; trial < 300; ++trial) {
    // Weights over up to 60 factors of 2; in every third trial one of them outweighs all the rest.
    const auto weight = [&](int lane, int warp, int row) {
      const float own = std::exp2(
          -static_cast<float>(open_unit(draw(trial, Purpose::kNeel, lane, warp, row).a, 0) *
                              static_cast<double>(trial % 61)));
      return trial % 3 == 0 && lane + warp + row == 0 ? own + 0x1p24F : own;
    };
    float sums[32][kWarps] = {}, running[32] = {};
    for (int lane = 0; lane < 32; ++lane) {
      for (int warp = 0; warp < kWarps; ++warp) {
        for (int row = 0; row < kRows; ++row) sums[lane][warp] += weight(lane, warp, row);
        running[lane] += sums[lane][warp];
      }
    }
    for (int gap = 1; gap < 32; gap *= 2) {
      for (int lane = 31; lane >= gap; --lane) running[lane] += running[lane - gap];
    }
    const cuda::WordScale scale(running[31]);
    for (int lane = 0; lane < 32; ++lane) {
      int64_t room = int64_t{scale.column_end(running[lane], lane)} -
                     (lane > 0 ? scale.column_end(running[lane - 1], lane - 1) : 0);
      for (int warp = 0; warp < kWarps; ++warp) {
        int64_t own_room = scale.of_thread(sums[lane][warp]);
        room -= own_room;
        for (int row = 0; row < kRows; ++row) own_room -= scale.of_row(weight(lane, warp, row));
        CHECK(own_room >= 0);
      }
      CHECK(room >= 0);
    }
  }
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
