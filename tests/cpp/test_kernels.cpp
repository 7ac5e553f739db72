// Each SIMD loop against its scalar formula, on every instruction set that this CPU runs.
#include <atomic>

#include "direct_sums.hpp"
#include "dynamics/kmc/sum_tree.hpp"
#include "harness.hpp"
#include "physics/acceptance.hpp"
#include "support/parallel.hpp"

namespace hotspice::testing {
namespace {

bool equal(RandomWords a, RandomWords b) {
  return a.a == b.a && a.b == b.b && a.c == b.c && a.d == b.d;
}

TEST(philox_gives_the_published_answers) {
  // The Philox4x32-10 vectors of the Random123 distribution.
  CHECK(equal(philox({0, 0, 0, 0}, 0), {0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}));
  CHECK(
      equal(philox({~0U, ~0U, ~0U, ~0U}, ~0ULL), {0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}));
  CHECK(equal(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822),
              {0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}));
}

TEST(vector_draws_equal_scalar_draws) {
  constexpr uint64_t kSeed = 0xfedcba9876543210;
  constexpr uint64_t kStep = 0x123456789abc;
  for (const Kernels* kernels : usable_kernels()) {
    PaddedVector<uint32_t> places(37);
    PaddedVector<uint32_t> variates(37);
    kernels->member_draws(kSeed, kStep, 5, 37, places.data(), variates.data());
    for (int member = 0; member < 37; ++member) {
      const MemberDraw expected = member_draw(kSeed, kStep, 5, member);
      CHECK(places[member] == expected.place && variates[member] == expected.variate);
    }
  }
}

TEST(acceptance_limit_is_the_metropolis_rule) {
  for (const double cost : {1e-6, 0.3, 5.0, 20.0}) {
    const uint32_t limit = acceptance_limit(cost);
    CHECK(metropolis_accepts(cost, 2 * (limit - 1)) && !metropolis_accepts(cost, 2 * limit));
  }
  CHECK(acceptance_limit(-1) == 1U << 31 && acceptance_limit(1e80) == 0);
}

TEST(cheap_exponential_is_a_tight_upper_bound) {
  for (const Kernels* kernels : usable_kernels()) {
    PaddedVector<double> logs{-kInfinity, 3, 3 - 1e-9, 3 + 1e-9};
    for (int i = 0; i < 4001; ++i) logs.push_back(-900 + 0.43711 * i);
    PaddedVector<double> bounds = logs;
    kernels->exponentiate(bounds.data(), static_cast<int>(logs.size()), 3);
    for (size_t i = 0; i < logs.size(); ++i) {
      CHECK(bounds[i] >= std::exp2(logs[i] - 3) && bounds[i] <= 1.062 * std::exp2(logs[i] - 3));
    }
  }
}

TEST(vector_rates_equal_scalar_rates_to_the_bit) {
  for (const Kernels* kernels : usable_kernels()) {
    for (Workload workload : varied_workloads(5)) {
      workload.simd = kernels->name;
      workload.barrier = 0.5;
      Simulation simulation = workload.make();
      System& system = simulation.system();
      make_uneven(system, workload);
      system.make_exact(2);
      const Extent& extent = system.extent();
      PaddedVector<double> logs(extent.sites());
      for (size_t variant = 0; variant < 6 * kLawClaims.size(); ++variant) {
        const BarrierModel model{static_cast<uint8_t>(variant / 6),
                                 static_cast<VanishedBarrier>(variant % 3),
                                 variant % 2 == 0 ? 0.4 : 0};
        kernels->log_rates(system.arrays(), model, nullptr, 0,
                           {0, 0, extent.cells_y, extent.row_length()}, logs.data());
        for (int index = 0; index < extent.sites(); ++index) {
          const double spin = system.spins()[index];
          const auto at = landscape(system.arrays(), model, spin, extent.site(index).row,
                                    extent.site(index).column);
          CHECK(logs[index] == (spin == 0 ? -kInfinity
                                          : log2_rate(ranked_barrier(model, at, -1, 0.0), at.beta) +
                                                at.log_frequency));
        }
        PaddedVector<double> bounds(extent.sites());
        kernels->rate_bounds(system.arrays(), model, nullptr, 0,
                             {0, 0, extent.cells_y, extent.row_length()}, 2, bounds.data());
        kernels->exponentiate(logs.data(), extent.sites(), 2);
        CHECK(bounds == logs);
      }
    }
  }
}

TEST(scaled_rate_limits_hold_within_their_margin) {
  for (const Kernels* kernels : usable_kernels()) {
    for (const Workload& workload : varied_workloads(5)) {
      Simulation simulation = workload.make();
      System& system = simulation.system();
      make_uneven(system, workload);
      system.make_exact(2);
      const Extent& extent = system.extent();
      PaddedVector<double> factors(extent.sites());
      for (int index = 0; index < extent.sites(); ++index) factors[index] = -3.0 * (index % 4);
      const RateFactors scaling{{factors.data(), extent.row_length()}, -11};
      const BarrierModel& model = system.barrier_model();
      PaddedVector<double> limits(extent.sites());
      for (const double field_margin : {0.0, 0.3 * kThermalEnergy / workload.moment()}) {
        kernels->log_rates(system.arrays(), model, &scaling, field_margin,
                           {0, 0, extent.cells_y, extent.row_length()}, limits.data());
        for (int index = 0; index < extent.sites(); ++index) {
          for (int corner = 0; corner < 4 && system.spins()[index] != 0; ++corner) {
            Landscape<double> at = system.exact_landscape(extent.site(index));
            const double margin = field_margin * system.moment()[extent.site(index)];
            at.energy += corner % 2 == 0 ? margin : -margin;
            at.energy_perp += corner < 2 ? margin : -margin;
            const double exact = log2_scaled_rate(model, at, factors[index], scaling.slowest);
            CHECK(limits[index] >= exact - 1e-9 &&
                  (field_margin > 0 || limits[index] <= exact + 2));
          }
        }
      }
    }
  }
}

TEST(rough_astroid_values_are_upper_limits_within_their_stated_accuracy) {
  for (const Kernels* kernels : usable_kernels()) {
    const Workload workload{
        .lattice = "pinwheel", .cells_x = 19, .cells_y = 11, .simd = kernels->name};
    Simulation simulation = workload.make();
    System& system = simulation.system();
    system.make_exact(2);
    const Extent& extent = system.extent();
    PaddedVector<double> values(extent.sites());
    for (const Astroid shape :
         {Astroid{0.41, 1, 1.5, 3.9}, Astroid{1, 2, 0.1, 0.1}, Astroid{1, 1, 30, 30},
          Astroid{1e-3, 1, 0.1, 0.1}, Astroid{1, 1, 3, 3}, Astroid{2, 0.5, 9, 0.2}}) {
      for (int turn = 0; turn < 60; ++turn) {
        const RoughAstroid rough = RoughAstroid(shape).above(1 + 0.3 * (turn % 3));
        const double weight = 0.02 * std::pow(1.1, turn) / kThermalEnergy;
        const PaddedVector<double> weights(extent.row_length(), weight);
        // In blocks of one column, no neighbour hides a magnet that is wrongly taken to be inside.
        const int width = turn % 4 == 0 ? extent.row_length() : 1;
        for (int column = 0; column < extent.row_length(); column += width) {
          kernels->astroid_values(system.arrays(), rough, {weights.data(), 0}, 0, true, 0,
                                  {0, column, extent.cells_y, width}, values.data());
        }
        for (int index = 0; index < extent.sites(); ++index) {
          const Landscape<double> at = system.exact_landscape(extent.site(index));
          const double exact = astroid_value(shape, at.energy * weight, at.energy_perp * weight);
          CHECK(values[index] >= exact);
          CHECK(values[index] <= std::max<double>(rough.level, exact * (1 + rough.accuracy)) ||
                exact > 1e38);
        }
      }
    }
  }
}

TEST(sum_tree_finds_what_a_linear_search_finds) {
  for (const Kernels* kernels : usable_kernels()) {
    for (const int size : {1, 32, 33, 1500}) {
      SumTree tree(size, *kernels);
      for (int i = 0; i < size; ++i) tree.weights()[i] = i % 3 == 1 ? 0 : 1 + i % 7;
      tree.update_all(1);
      tree.weights()[size / 2] = 100;
      tree.touch(size / 2, size / 2 + 1);
      tree.update();
      double before = 0;
      for (int i = 0; i < size; before += tree.weights()[i++]) {
        if (tree.weights()[i] > 0) CHECK(tree.find((before + 0.5) / tree.total()) == i);
      }
      CHECK(tree.total() == before && tree.weights()[tree.find(1)] > 0);
    }
  }
}

TEST(tasks_run_once_each_and_pass_on_errors) {
  for (int round = 0; round < 200; ++round) {
    std::atomic<int> sum = 0;
    run_tasks(
        4, [&](int outer) { run_tasks(2, [&](int inner) { sum += 1 << (2 * outer + inner); }); });
    CHECK(sum == 255);
  }
  const auto fail_third = [](int task) {
    if (task == 2) throw std::runtime_error("third");
  };
  CHECK(error_of([&] { run_tasks(3, fail_third); }) == "third");
}

}  // namespace
}  // namespace hotspice::testing
