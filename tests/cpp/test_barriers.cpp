// What every barrier law claims about itself. The bounds of the fast paths rely on those claims.
#include <cmath>

#include "field/tabulated_law.hpp"
#include "harness.hpp"
#include "physics/barrier.hpp"
#include "physics/philox.hpp"

namespace hotspice::testing {
namespace {

/// What a scan of barrier(anisotropy, tilt, delta_e) has found.
struct Scan {
  bool finite = true;
  bool falls_with_cost = false, falls_with_tilt = false;
  double steepest = 0, steepest_tilt = 0;  ///< along delta E, and along the tilt
};

/// Walks along delta E and along the tilt, from many points and on scales from 1e-22 to 1e-16 J.
template <class Barrier>
Scan scan(const Barrier& barrier, bool transverse, int lines = 200) {
  Scan found;
  for (int line = 0; line < lines; ++line) {
    const RandomWords words = draw(1, Purpose::kSingle, line);
    const double unit = std::pow(10.0, -22 + 6 * open_unit(words.a, 0));
    const double anisotropy = line % 20 == 0 ? 0 : unit;
    const double tilt = transverse && line % 4 != 0 ? unit * (6 * open_unit(words.b, 0) - 3) : 0;
    const double cost = unit * (16 * open_unit(words.c, 0) - 8);
    const double step = unit / 61;
    const auto compare = [&](double before, double after, double& steepest, bool& falls) {
      found.finite = found.finite && std::isfinite(after);
      falls = falls || after < before - 1e-12 * unit;
      steepest = std::max(steepest, std::abs(after - before) / step);
    };
    for (int k = -500; k < 500; ++k) {
      compare(barrier(anisotropy, tilt, k * step), barrier(anisotropy, tilt, (k + 1) * step),
              found.steepest, found.falls_with_cost);
      if (transverse)
        compare(barrier(anisotropy, k * step, cost), barrier(anisotropy, (k + 1) * step, cost),
                found.steepest_tilt, found.falls_with_tilt);
    }
  }
  return found;
}

TEST(every_barrier_law_keeps_its_claims) {
  for (size_t law = 0; law < kLawClaims.size(); ++law) {
    for (const VanishedBarrier rule :
         {VanishedBarrier::kContinue, VanishedBarrier::kPaper, VanishedBarrier::kBalanced}) {
      const BarrierModel model{static_cast<uint8_t>(law), rule};
      const LawClaims& claims = model.claims();
      const Scan found =
          scan([&](double anisotropy, double tilt,
                   double cost) { return channel_barrier(model, anisotropy, tilt, cost); },
               claims.transverse);
      const auto require = [&](bool holds, const char* claim) {
        const std::string text = std::string(claims.name) + ", under VanishedBarrier " +
                                 std::to_string(static_cast<int>(rule)) + ": " + claim;
        check(holds, text.c_str(), __FILE__, __LINE__);
      };
      require(found.finite, "the barrier is finite");
      const double slope = claims.slope * (1 + 1e-9);
      require(claims.slope >= 1 && (!model.continuous() ||
                                    (found.steepest <= slope &&
                                     found.steepest_tilt <= slope * (claims.tabulated ? 2 : 1))),
              "kSlope holds");
      require(!model.monotonic() || !found.falls_with_cost, "monotonic() holds");
      // The easier channel is taken to be that of the lower tilt, on every path.
      require(!found.falls_with_tilt, "kTransverse holds");
      for (size_t other = 0; other < law; ++other)
        require(std::string(kLawClaims[other].name) != claims.name, "kName is unique");
    }
  }
}

constexpr Astroid kShapes[] = {
    {0.41, 1, 1.5, 3.9}, {1, 1, 3, 3}, {0.2, 2, 0.6, 0.8}, {1.5, 0.3, 6, 1}};

BarrierModel rule_of(const Astroid& shape) { return {.nucleation_moment = 1, .astroid = shape}; }

TEST(the_barrier_of_a_rule_keeps_its_claims) {
  for (const Astroid& shape : kShapes) {
    const auto law = TabulatedLaw::of(rule_of(shape));
    const BarrierModel model = law->completed(rule_of(shape));
    const Scan found =
        scan([&](double anisotropy, double tilt,
                 double cost) { return channel_barrier(model, anisotropy, tilt, cost); },
             true, 40);
    CHECK(found.finite && !found.falls_with_cost && !found.falls_with_tilt);
    CHECK(std::max(found.steepest, found.steepest_tilt) <= model.claims().slope * (1 + 1e-6));
  }
}

TEST(a_table_encloses_its_law_tightly) {
  std::vector<BarrierModel> models;
  for (size_t law = 0; law < kLawClaims.size(); ++law) {
    if (kLawClaims[law].tabulated) models.push_back({static_cast<uint8_t>(law)});
  }
  for (const Astroid& shape : kShapes) models.push_back(rule_of(shape));
  for (BarrierModel model : models) {
    const auto law = TabulatedLaw::of(model);
    model = law->completed(model);
    constexpr int kPoints = 300'000;
    int outside = 0, tight = 0;
    for (int point = 0; point < kPoints; ++point) {
      const RandomWords words = draw(2, Purpose::kSingle, point);
      // Cubes crowd the points near the axes and the cusps, and also reach far out.
      const auto field = [](uint32_t word) {
        return 0.5 * std::pow(std::tan(3 * open_unit(word, 0) - 1.5), 3);
      };
      const double anisotropy = point % 100 == 0 ? 0 : 1,
                   energy = point % 11 == 0 && point % 7 != 0 ? 0 : field(words.a);
      const double tilt = point % 7 == 0     ? 0
                          : model.has_rule() ? -std::abs(field(words.b))
                                             : field(words.b);
      const double exact = plain_barrier(model, anisotropy, tilt, -2 * energy);
      const auto [low, high] = model.table->range(anisotropy, tilt, energy);
      outside += exact >= low && exact <= high ? 0 : 1;
      tight += high - low < 3e-4 * (anisotropy + std::abs(energy) + std::abs(tilt)) ? 1 : 0;
    }
    CHECK(outside == 0);
    CHECK(tight > 0.7 * kPoints);
  }
}

TEST(the_scan_finds_false_claims) {
  const auto steep = [](double top, double tilt, double cost) { return top + tilt + 2 * cost; };
  CHECK(scan(steep, true).steepest > 1.99);
  const BarrierModel jumps{1, VanishedBarrier::kPaper};
  const auto parabola = [&](double top, double tilt, double cost) {
    return channel_barrier(jumps, top, tilt, cost);
  };
  CHECK(scan(parabola, false).falls_with_cost && !jumps.monotonic());
}

/// A law that takes doubles only.
struct ScalarLaw : BarrierLaw {
  static double barrier(double anisotropy, double tilt, double delta_e) {
    return anisotropy + std::atan(tilt) + delta_e / 2;
  }
};

TEST(a_scalar_law_is_called_lane_by_lane) {
  using Pair = double __attribute__((vector_size(16)));
  const Pair found =
      barrier_by_law(LawList<SimpleBarrier, ScalarLaw>{}, 1, Pair{1, 2}, Pair{3, 4}, Pair{5, 6});
  CHECK(found[0] == ScalarLaw::barrier(1, 3, 5) && found[1] == ScalarLaw::barrier(2, 4, 6));
}

}  // namespace
}  // namespace hotspice::testing
