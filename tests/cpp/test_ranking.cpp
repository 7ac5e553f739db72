// The ranking's limits against direct sums, and its order of switches against the eager one.
#include "direct_sums.hpp"
#include "dynamics/ranking/ranking.hpp"
#include "harness.hpp"

namespace hotspice::testing {
namespace {

constexpr Astroid kUsualAstroid{0.41, 1, 1.5, 3.9};

/// The sites that switch while the field goes up and down in `steps`.
std::vector<int> order_of_switches(const Workload& workload, PathPreference path, Request request,
                                   int steps) {
  Simulation simulation = workload.make();
  System& system = simulation.system();
  system.set_preference(path);
  if (workload.seed % 2 == 0) make_uneven(system, workload);
  system.set_switching_fields(Workload::switching_fields(system));
  request.record = true;
  std::vector<int> order;
  for (int step = 1; step <= steps; ++step) {
    const double field = workload.reversing_field() * std::sin(4.7 * step / steps);
    Workload::apply(system, 0.9 * field, 0.4 * field);
    for (const Event& event : simulation.complete(request).events) order.push_back(event.site);
  }
  CHECK(path_of(simulation) == (path == PathPreference::kEager ? Path::kEager : Path::kRanked));
  return order;
}

TEST(ranked_descents_switch_in_the_eager_order) {
  const std::vector<Request> requests{
      {.method = Method::kAstroid, .astroid = kUsualAstroid},
      {.method = Method::kSteepestDescent},
      {.method = Method::kSteepestDescent, .ignore_barrier = false}};
  size_t turn = 0;
  for (Workload workload : varied_workloads(20)) {
    for (const Request& request : requests) {
      workload.simd = usable_kernels()[++turn % usable_kernels().size()]->name;
      workload.disorder = turn % 5 == 0 ? 0 : 0.05;
      const int steps = turn % 2 == 0 ? 3 : 300;
      const std::vector<int> eager =
          order_of_switches(workload, PathPreference::kEager, request, steps);
      CHECK(eager.size() > 200);
      CHECK(order_of_switches(workload, PathPreference::kRanked, request, steps) == eager);
    }
  }
}

TEST(ranked_limits_hold_through_any_switches_and_field_steps) {
  for (const Workload& workload : varied_workloads(16)) {
    Simulation simulation = workload.make();
    System& system = simulation.system();
    system.set_preference(PathPreference::kRanked);
    make_uneven(system, workload);
    Clock clock;
    Run run({});
    Slice slice;
    const SwitchHook no_hook;
    Stepper stepper(system, clock, run, no_hook, slice);
    const GainScore score(system, true);
    Ranking ranking(false);
    const int sites = system.extent().sites();
    for (int round = 0; round < 120; ++round) {
      if (round % 7 == 0) Workload::apply(system, 1e-4 * round * workload.reversing_field(), 0);
      stepper.prepare({Demand::Use::kRanking, 1});
      ranking.prepare(stepper, score);
      const RandomWords words = draw(workload.seed, Purpose::kSingle, round);
      const int watched = static_cast<int>(below(words.a, sites));
      const int flipped = static_cast<int>(below(words.b, sites));
      if (system.spins()[watched] == 0 || system.spins()[flipped] == 0 ||
          system.pinned(system.extent().site(watched)))
        continue;
      const double value = ranking.tighten(watched);
      const double rounding = 1e-9 * kThermalEnergy;
      if (round % 12 == 11)
        CHECK_NEAR(value, 2 * direct_energies(system, workload, kAlong)[watched], rounding);
      ranking.loosen(value + 0.01 * kThermalEnergy, 0);
      ranking.flip(flipped);
      if (round % 12 != 11) continue;
      const std::vector<double> energies = direct_energies(system, workload, kAlong);
      for (int index = 0; index < sites; ++index) {
        if (system.pinned(system.extent().site(index))) continue;
        CHECK(ranking.tree().scores()[index] >= 2 * energies[index] - rounding);
        if (system.spins()[index] != 0)
          CHECK(ranking.lowest(index) <= 2 * energies[index] + rounding);
      }
    }
  }
}

TEST(score_tree_finds_what_a_linear_search_finds) {
  for (const Kernels* kernels : usable_kernels()) {
    for (const int size : {1, 32, 33, 1500}) {
      ScoreTree tree(size, *kernels, true);
      // Whole scores make the bounds on the weights tight, and 2^score is far below a double's
      // range.
      const auto score = [&](int i) { return i == size / 2 ? -4990.0 : -5000.0 + i * 5 % 7; };
      for (int i = 0; i < size; ++i) tree.scores()[i] = i == size / 2 ? 0 : score(i);
      tree.update_all(1);
      tree.set(size / 2, score(size / 2));
      tree.update();
      CHECK(tree.top() == -4990 && tree.first_at_least(-4991) == size / 2);
      double total = 0;
      for (int i = 0; i < size; ++i) total += std::exp2(score(i) + 4990);
      CHECK_NEAR(tree.total(), total, 1e-5 * total);
      double before = 0;
      for (int i = 0; i < size; ++i) {
        const double weight = std::exp2(score(i) + 4990);
        const auto drawn =
            tree.draw((before + weight / 2) / total).value_or(ScoreTree::Drawn{-1, 0, 0});
        CHECK(drawn.index == i);
        CHECK_NEAR(drawn.weight * std::exp2(drawn.exponent + 4990), weight, 1e-5 * weight);
        before += weight;
      }
    }
  }
}

TEST(crude_bounds_change_no_rate_of_being_drawn) {
  constexpr int kSize = 1100;
  ScoreTree crude(kSize, *usable_kernels().front(), true);
  for (int i = 0; i < kSize; ++i) crude.set(i, i % 100 == 0 ? -(i / 100 % 3) : -kInfinity);
  crude.neglect_below(8);
  crude.update();
  CHECK(crude.total() > 30);
  constexpr int kDraws = 20000;
  std::vector<double> rates(kSize, 0.0);
  for (int turn = 0; turn < kDraws; ++turn) {
    if (const auto drawn = ScoreTree(crude).draw((turn + 0.5) / kDraws))
      rates[drawn->index] += crude.total() / kDraws;
  }
  for (int i = 0; i < kSize; ++i)
    CHECK_NEAR(rates[i], std::exp2(crude.scores()[i]), 1.01 * crude.total() / kDraws);
}

}  // namespace
}  // namespace hotspice::testing
