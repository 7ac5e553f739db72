// The 32-bit loops against scalar formulas, and ensembles under the sanitizers.
#include "direct_sums.hpp"
#include "dynamics/kmc/small_neel.hpp"
#include "ensemble.hpp"
#include "harness.hpp"

namespace hotspice::testing {
namespace {

TEST(vector_draws_equal_scalar_ones) {
  for (const Kernels* kernels : usable_kernels()) {
    for (uint64_t first = 0; first < 4000; first += SmallDraws::kCount) {
      const uint64_t step = first << (first % 5 * 9);
      SmallDraws draws{};
      kernels->small_neel.draw(~first, step, draws);
      for (int k = 0; k < SmallDraws::kCount; ++k) {
        const NeelDraw expected(draw(~first, Purpose::kNeel, step + k));
        CHECK(draws.picks[k] == expected.pick && draws.variates[k] == expected.variate);
        CHECK_NEAR(draws.waits[k], expected.wait, 2e-15 * expected.wait);
      }
    }
  }
}

TEST(a_pick_gives_each_slot_its_weight_however_small) {
  for (const Kernels* kernels : usable_kernels()) {
    constexpr int kGroups = 19, kSlots = 24 * kGroupSlots;
    PaddedVector<int32_t> logs(kSlots, static_cast<int32_t>(kNeverSwitches)), fields(kSlots);
    PaddedVector<float> zeros(kSlots), block_sums(kSlots);
    for (int slot = 0; slot < kGroups * kGroupSlots; slot += 1 + slot % 3)
      logs[slot] = -below(draw(1, Purpose::kSingle, slot).a, 36 << kLogBits);
    const SmallArrays arrays{
        kGroups, nullptr,     {fields.data(), nullptr}, zeros.data(), zeros.data(), {}, 0, 0,
        {},      logs.data(), block_sums.data()};
    SmallSums sums{.bias = 127 << kLogBits};
    kernels->small_neel.reweigh(arrays, sums);
    // Bisection finds the ends of the intervals of the fraction, which follow lane after lane.
    std::vector<double> lengths(kSlots);
    const auto measure = [&](const auto& self, double low, double high) -> void {
      const int slot = kernels->small_neel.pick(arrays, sums, low).slot;
      const int last = kernels->small_neel.pick(arrays, sums, high).slot;
      if ((slot == last && (slot >= 0 || high - low < 1e-9)) || high - low < 1e-15) {
        if (slot >= 0) lengths[slot] += (high - low) * sums.total();
        return;
      }
      self(self, low, (low + high) / 2);
      self(self, (low + high) / 2, high);
    };
    measure(measure, 0, 1 - 0x1p-53);
    for (int slot = 0; slot < kSlots; ++slot) {
      const double rate = std::exp2(std::ldexp(logs[slot], -kLogBits));
      CHECK(lengths[slot] >= rate - 1e-13 && lengths[slot] <= 1.062 * rate + 1e-13);
    }
  }
}

TEST(the_small_array_path_keeps_the_energies_of_every_workload) {
  int taken = 0;
  for (const int cells : {3, 23}) {
    for (Workload workload : varied_workloads(cells)) {
      workload.simd = usable_kernels()[workload.seed % usable_kernels().size()]->name;
      Simulation simulation = workload.make();
      make_uneven(simulation.system(), workload);
      simulation.complete({.updates = 300});
      taken += path_of(simulation) == Path::kSmallArray ? 1 : 0;
      std::vector<double> found(simulation.system().spins().size());
      site_energies(simulation.system(), Term::kAll, kAlong, found);
      if (cells > 3) continue;
      const std::vector<double> expected = direct_energies(simulation.system(), workload, kAlong);
      for (size_t i = 0; i < found.size(); ++i)
        CHECK_NEAR(found[i], expected[i], 1e-6 * kThermalEnergy);
    }
  }
  CHECK(taken >= 8);
}

TEST(threads_do_not_change_an_ensemble) {
  std::vector<double> times[2];
  for (const int threads : {1, 2}) {
    const auto engine =
        engine_of({.lattice = "pinwheel", .cells_x = 5, .cells_y = 4, .coupling = 0.3});
    Ensemble ensemble(*engine, 9, 1);
    ensemble.for_each(1e4, [](Member& member, size_t) { member.draw_disorder(0.1, 0.1); });
    const auto schedule = std::make_shared<Schedule>(Schedule{.durations = {kInfinity, kInfinity},
                                                              .steps = {20, 20},
                                                              .snapshots = {0, 1},
                                                              .temperatures = {300, 200},
                                                              .scales = {1, 0.5}});
    engine->simulation().system().set_threads(threads);
    ProtocolSet set(*engine, ensemble.samples(), Protocol(engine->accept({}), schedule, {}));
    while (!set.advance(2)) {
    }
    for (const Protocol& protocol : set.protocols())
      times[threads - 1].push_back(protocol.elapsed().back());
  }
  CHECK(times[0] == times[1] && times[0][0] != times[0][1]);
}

}  // namespace
}  // namespace hotspice::testing
