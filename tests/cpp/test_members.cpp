// The kernel that runs a member per block, against the CPU's members, direct sums, the master
// equation and Boltzmann's law. These run unchanged on a GPU and on the host emulation.
#include <algorithm>
#include <numeric>

#include "ensemble_runs.hpp"

namespace hotspice::testing {
namespace {

void check_columns(const std::vector<double>& found, const std::vector<double>& expected,
                   double tolerance) {
  CHECK(found.size() == expected.size());
  for (size_t i = 0; i < found.size(); ++i) CHECK_NEAR(found[i], expected[i], tolerance);
}

/// Two protocols whose magnets switched alike. The CPU's bounds on the rates have 2^-16 to spare,
/// and so have its waiting times.
void check_records(const Protocol& found, const Protocol& expected, const Workload& workload) {
  const Record &a = found.record(), &b = expected.record();
  CHECK(a.snapshots == b.snapshots && a.attempts == b.attempts && a.switches == b.switches);
  CHECK(found.event_points() == expected.event_points() &&
        found.reached_time() == expected.reached_time());
  check_columns(a.time, b.time, 3e-4 * b.time.back());
  for (size_t i = 0; i < found.events().size(); ++i)
    CHECK_NEAR(found.events()[i].time, expected.events()[i].time, 3e-4 * b.time.back());
  for (const auto column : {&Record::magnetisation_x, &Record::magnetisation_y,
                            &Record::magnetisation_z, &Record::correlation, &Record::order})
    check_columns(a.*column, b.*column, 1e-12);
  check_columns(a.energy, b.energy, 1e-9 * kThermalEnergy);
  check_columns(a.moment, b.moment, 1e-12 * workload.moment());
  check_columns(found.averaged_moments(), expected.averaged_moments(), 0.01 * workload.moment());
}

/// Runs both devices, and checks the members that switched alike. Returns how many did.
size_t compare_with_cpu(const Workload& workload, size_t members, double moment_spread,
                        const Request& request, const Schedule& schedule) {
  EnsembleRun gpu(workload, members, Where::kGpu), cpu(workload, members, Where::kCpu);
  // The CPU's short-range paths would list the switches of a batch in another order.
  for (size_t member = 0; member < members && request.method == Method::kMetropolis; ++member)
    cpu[member].system().set_preference(PathPreference::kEager);
  const auto& found =
      gpu.with_disorder(0.1, moment_spread).run(request, schedule, gpu.full_record());
  const auto& expected =
      cpu.with_disorder(0.1, moment_spread).run(request, schedule, cpu.full_record());
  CHECK(path_of(gpu[0]) == Path::kGpuMembers && path_of(cpu[0]) != Path::kGpuMembers);
  size_t alike = 0;
  for (size_t member = 0; member < members; ++member) {
    CHECK(!found[member].events().empty());
    if (!same_sites(found[member].events(), expected[member].events())) continue;
    ++alike;
    check_records(found[member], expected[member], workload);
    CHECK(gpu[member].system().spins() == cpu[member].system().spins());
    if (request.method == Method::kMetropolis || path_of(cpu[member]) == Path::kSmallArray)
      CHECK(gpu[member].clock().step == cpu[member].clock().step);
    CHECK_NEAR(gpu[member].energy(), cpu[member].energy(), 1e-9 * kThermalEnergy);
  }
  return alike;
}

// Short enough for a simulator of the GPU: 4 members of 128 magnets, with 128 events each.
TEST(members_short) {
  const Workload workload{.lattice = "pinwheel",
                          .cells_x = 8,
                          .cells_y = 8,
                          .boundary = Boundary::kOpen,
                          .coupling = 0.2};
  EnsembleRun gpu(workload, 4, Where::kGpu), cpu(workload, 4, Where::kCpu);
  const auto& found = gpu.with_disorder(0.05, 0).run({}, one_point(kInfinity, 1));
  const auto& expected = cpu.with_disorder(0.05, 0).run({}, one_point(kInfinity, 1));
  CHECK(path_of(gpu[0]) == Path::kGpuMembers);
  for (size_t member = 0; member < 4; ++member) {
    CHECK(gpu[member].clock().switches == 128);
    check_records(found[member], expected[member], workload);
  }
}

TEST(members_follow_the_neel_events_of_the_cpu) {
  size_t alike = 0, all = 0;
  for (Workload workload : varied_workloads(6)) {
    workload.pinned = 0;  // It comes with attempt frequencies, which take the CPU to another path.
    alike += compare_with_cpu(workload, 3, workload.seed % 2 == 0 ? 0.1 : 0, {.record = true},
                              varied_schedule(workload, 0.4));
    all += 3;
  }
  // A draw that falls within the CPU's spare 2^-16 of a border parts them: about 1 in 10^4 events.
  CHECK(alike + 3 >= all);
}

TEST(members_follow_the_metropolis_attempts_of_the_cpu) {
  for (Workload workload : varied_workloads(9)) {
    if (workload.seed % 5 == 3) workload.coupling = 0;
    Schedule schedule = varied_schedule(workload, 1);
    schedule.temperatures[2] = 0;
    schedule.temperatures[4] = 0.01;  // The filter leaves many decisions open here.
    const Request request{.method = Method::kMetropolis,
                          .record = true,
                          .tolerance = 1,
                          .single = workload.seed % 3 == 1};
    CHECK(compare_with_cpu(workload, 2, workload.seed % 2 == 0 ? 0.1 : 0, request, schedule) == 2);
  }
}

TEST(members_of_every_size_follow_the_cpu) {
  // One magnet; several warps; rows with padding; arrays beyond shared memory; the most sites.
  for (const auto& [cells_x, cells_y] : {std::pair{1, 1}, {16, 15}, {26, 25}, {9, 227}, {64, 32}}) {
    const Workload workload{.lattice = cells_x == 1 ? "oop-square" : "pinwheel",
                            .cells_x = cells_x,
                            .cells_y = cells_y,
                            .boundary = Boundary::kOpen,
                            .coupling = 0.2,
                            .exchange = cells_x == 26 ? 0.2 : 0};
    const double steps = 20.0 / (cells_x * cells_y);
    for (const Method method : {Method::kNeel, Method::kMetropolis}) {
      // Beyond 3,200 sites the CPU draws its Neel events in another way.
      const bool comparable = method == Method::kMetropolis || 2 * cells_x * cells_y <= 3200;
      const Request request{.method = method, .record = true};
      if (comparable) {
        CHECK(compare_with_cpu(workload, 1, 0, request, one_point(kInfinity, steps)) == 1);
        continue;
      }
      // With a bias of 30 kT, the magnets that point against the field switch, and only those.
      EnsembleRun gpu(workload, 1, Where::kGpu);
      System& system = gpu[0].system();
      std::vector<int8_t> spins(system.spins().size(), 1);
      for (size_t site = 0; site < spins.size(); site += 127) spins[site] = -1;
      spins.back() = -1;
      system.set_spins(spins);
      Schedule schedule = one_point(1e-6, kInfinity);
      schedule.magnitudes = {30 * kThermalEnergy / workload.moment()};
      schedule.angles = {0};
      CHECK(std::ssize(gpu.run(request, schedule)[0].events()) == std::ranges::count(spins, -1));
      CHECK(std::ranges::count(gpu[0].system().spins(), 1) == std::ssize(spins));
    }
  }
}

/// Every state of the free magnets of a small system.
struct States {
  explicit States(const System& system) : start(system.spins().begin(), system.spins().end()) {
    for (int index = 0; index < system.extent().sites(); ++index) {
      if (start[index] != 0 && !system.pinned(system.extent().site(index))) free.push_back(index);
    }
  }

  size_t count() const { return size_t{1} << free.size(); }

  /// State 0 is the start, and each bit reverses one magnet.
  std::vector<int8_t> spins(size_t state) const {
    std::vector<int8_t> found = start;
    for (size_t bit = 0; bit < free.size(); ++bit)
      found[free[bit]] *= (state >> bit & 1) != 0 ? -1 : 1;
    return found;
  }

  /// Checks how often the members are in each state, with the rare ones taken together.
  void check(const EnsembleRun& run, const std::vector<double>& probabilities) const {
    const auto members = static_cast<double>(run.ensemble->size());
    std::vector<double> counts(count());
    for (size_t member = 0; member < run.ensemble->size(); ++member) {
      size_t state = 0;
      for (size_t bit = 0; bit < free.size(); ++bit)
        state |= static_cast<size_t>(run[member].system().spins()[free[bit]] != start[free[bit]])
                 << bit;
      CHECK(std::ranges::equal(run[member].system().spins(), spins(state)));
      ++counts[state];
    }
    double chi_squared = 0, classes = 0, rare = 0, rare_expected = 0;
    for (size_t state = 0; state < count(); ++state) {
      const double expected = members * probabilities[state];
      if (expected < 10) {
        rare += counts[state];
        rare_expected += expected;
        continue;
      }
      chi_squared += (counts[state] - expected) * (counts[state] - expected) / expected;
      ++classes;
    }
    CHECK(classes >= 3);
    CHECK_NEAR(chi_squared, classes, 5 * std::sqrt(2 * classes));
    CHECK_NEAR(rare, rare_expected, 5 * std::sqrt(rare_expected) + 1);
  }

  std::vector<int8_t> start;
  std::vector<int> free;
};

/// The probabilities of the states after `events` of the first state's mean waits, and that time.
std::vector<double> solve_master_equation(System system, const Workload& workload,
                                          const States& states, double events, double& time) {
  std::vector<std::vector<double>> rates;
  for (size_t state = 0; state < states.count(); ++state) {
    system.set_spins(states.spins(state));
    rates.push_back(direct_rates(system, workload));
  }
  const auto total = [&](size_t state) {
    return std::accumulate(rates[state].begin(), rates[state].end(), 0.0);
  };
  time = events / total(0);
  // The exponential of the generator, by squaring that of a short step.
  const size_t count = states.count();
  double fastest = 0;
  for (size_t state = 0; state < count; ++state) fastest = std::max(fastest, total(state));
  const int squarings = 16 + std::ilogb(fastest * time);
  const double step = std::ldexp(time, -squarings);
  std::vector<double> matrix(count * count);
  for (size_t state = 0; state < count; ++state) {
    for (size_t bit = 0; bit < states.free.size(); ++bit)
      matrix[state * count + (state ^ size_t{1} << bit)] = step * rates[state][states.free[bit]];
  }
  const auto complete_rows = [&] {
    for (size_t state = 0; state < count; ++state) {
      double* row = &matrix[state * count];
      row[state] = 0;
      row[state] = 1 - std::accumulate(row, row + count, 0.0);
    }
  };
  complete_rows();
  for (int squaring = 0; squaring < squarings; ++squaring) {
    std::vector<double> square(count * count);
    for (size_t from = 0; from < count; ++from) {
      for (size_t via = 0; via < count; ++via) {
        for (size_t to = 0; to < count; ++to)
          square[from * count + to] += matrix[from * count + via] * matrix[via * count + to];
      }
    }
    matrix = std::move(square);
    complete_rows();
  }
  matrix.resize(count);
  return matrix;
}

TEST(members_obey_the_master_equation) {
  const Workload pinwheel{.lattice = "pinwheel",
                          .cells_x = 3,
                          .cells_y = 1,
                          .boundary = Boundary::kOpen,
                          .coupling = 0.3,
                          .barrier = 6,
                          .disorder = 0.1};
  std::vector<std::pair<Workload, VanishedBarrier>> cases(6,
                                                          {pinwheel, VanishedBarrier::kContinue});
  cases[0].first.exchange = cases[0].first.listed = 0.4;
  cases[0].first.pinned = 0.2;
  cases[1].first.barrier = 0.3;
  cases[1].second = VanishedBarrier::kBalanced;
  cases[2].first.barrier = 0.5;
  cases[2].second = VanishedBarrier::kPaper;
  cases[3].first = {
      .cells_x = 3, .cells_y = 2, .coupling = 0, .exchange = 0.5, .barrier = 3, .vacancies = 0.2};
  for (const size_t index : {4, 5})
    cases[index].first.pinned = 1e-9;  // Attempt frequencies differ.

  for (size_t index = 0; index < cases.size(); ++index) {
    const auto& [workload, vanished] = cases[index];
    EnsembleRun gpu(workload, 1500, Where::kGpu);
    System& system = gpu.engine->simulation().system();
    make_uneven(system, workload);
    system.set_barrier_model({.vanished = vanished, .rho = workload.rho});
    if (index >= 4) {
      // One magnet that never switches, with a barrier that takes the filter to its limit or
      // beyond.
      std::vector<double> barriers(system.anisotropy().stored().begin(),
                                   system.anisotropy().stored().end());
      barriers[2] = (index == 4 ? 6e4 : 1e7) * kThermalEnergy;
      system.set_plain(Parameter::kAnisotropy, barriers);
      const double error =
          SmallNeel::scales_of(system, system.coupling()->compact_table(2)).log_error();
      CHECK(index == 4 ? error > 0.04 && error < kLargestLogError : error > kLargestLogError);
    }
    gpu.ensemble = std::make_unique<Ensemble>(*gpu.engine, 1500, index);
    const States states(system);
    double time = 0;
    const std::vector<double> probabilities =
        solve_master_equation(system, workload, states, 3, time);
    gpu.run({}, one_point(time, kInfinity));
    states.check(gpu, probabilities);
  }
}

TEST(members_sample_the_boltzmann_distribution) {
  const Workload workload{.lattice = "pinwheel",
                          .cells_x = 3,
                          .cells_y = 1,
                          .boundary = Boundary::kOpen,
                          .coupling = 0.15,
                          .exchange = 0.3,
                          .listed = 0.3};
  EnsembleRun gpu(workload, 1000, Where::kGpu);
  System system = gpu.engine->simulation().system();
  const States states(system);
  std::vector<double> probabilities;
  for (size_t state = 0; state < states.count(); ++state) {
    system.set_spins(states.spins(state));
    probabilities.push_back(std::exp(-direct_total_energy(system, workload) / kThermalEnergy));
  }
  const double partition = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  for (double& probability : probabilities) probability /= partition;
  gpu.run({.method = Method::kMetropolis}, one_point(kInfinity, 15));
  states.check(gpu, probabilities);
}

TEST(members_trace_the_loops_of_the_cpu_far_above_kt_and_at_zero_temperature) {
  const Workload workload{.lattice = "pinwheel",
                          .cells_x = 5,
                          .cells_y = 4,
                          .boundary = Boundary::kOpen,
                          .coupling = 40,
                          .barrier = 2750};
  for (const double temperature : {300, 0}) {
    Schedule schedule;
    for (int point = 0; point < 300; ++point) {  // More than one round.
      schedule.magnitudes.push_back(8000 * kThermalEnergy / workload.moment() *
                                    std::sin(point * kPi / 100));
      schedule.angles.push_back(0.5);
      schedule.temperatures.push_back(temperature);
      schedule.durations.push_back(1);
      schedule.steps.push_back(kInfinity);
      schedule.snapshots.push_back(point % 70 == 0 ? 1 : 0);
    }
    CHECK(compare_with_cpu(workload, 2, 0.05, {.record = true}, schedule) == 2);
  }
}

TEST(members_refuse_by_name_what_they_do_not_cover) {
  const auto refusal = [](const Request& request, int side = 4) {
    EnsembleRun gpu({.cells_x = side, .cells_y = side}, 2, Where::kGpu);
    return error_of([&] { gpu.run(request, one_point(1, 1)); });
  };
  const auto names = [](const std::string& message, const char* words) {
    return message.find(words) != std::string::npos;
  };
  CHECK(names(refusal({.time_resolution = 1}), "time_resolution"));
  CHECK(names(refusal({.method = Method::kMetropolis, .timed = true}), "METROPOLIS_TIME"));
  CHECK(names(refusal({.method = Method::kSteepestDescent}), "minimize()"));
  CHECK(names(refusal({.method = Method::kAstroid}), "Stoner-Wohlfarth"));
  CHECK(names(refusal({}, 65), "4225 sites"));
}

}  // namespace
}  // namespace hotspice::testing
