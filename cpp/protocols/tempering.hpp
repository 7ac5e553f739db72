#pragma once

#include <vector>

#include "protocols/record.hpp"

namespace hotspice {

/// Parallel tempering (replica exchange Monte Carlo). One replica runs at each temperature, or
/// rung. After each round, neighbouring rungs i and j swap replicas with the Metropolis probability
/// min(1, exp((1/kT_i - 1/kT_j)(E_i - E_j))), even pairs and odd pairs in turn. That keeps the
/// Boltzmann distribution on every rung. If the moments differ between rungs, each state's energy
/// is also evaluated with the other rung's moments.
///
/// Replicas share one set of coupling tables and run on threads.
class Tempering {
 public:
  /// A round runs each of `moves` in turn. `temperatures` [K] rise. Every replica starts as a copy
  /// of `origin`, which gives up one random draw and is otherwise left alone. `scales`, if given,
  /// are positive, and multiply the moments at each temperature.
  Tempering(Simulation& origin, std::vector<double> temperatures, std::vector<Request> moves,
            const Record& wanted, int64_t snapshot_every, std::vector<double> scales = {});

  /// Works until `end` rounds are done, which returns true, or the slice ends.
  bool advance(int64_t end, Slice& slice);

  /// Forgets the records and statistics so far, at the end of a warm-up.
  void restart_records();

  int64_t rounds() const { return rounds_; }
  std::vector<Record>& records() { return records_; }
  const PaddedVector<int8_t>& spins_at(size_t rung) {
    return ladder_.at(rung)->simulation.system().spins();
  }

  /// The swaps tried and made, per pair of neighbouring temperatures.
  const std::vector<int64_t>& swaps_tried() const { return swaps_tried_; }
  const std::vector<int64_t>& swaps_made() const { return swaps_made_; }

  /// Journeys of a replica from the coldest rung to the hottest and back.
  int64_t round_trips() const { return round_trips_; }

  /// The state of least energy at the start or after any round, warm-up included, on any rung.
  /// Energies [J] are compared with the moments of the coldest rung.
  const PaddedVector<int8_t>& lowest_spins() const { return lowest_spins_; }
  double lowest_energy() const { return lowest_energy_; }

 private:
  struct Replica {
    enum class Heading : uint8_t { kUnknown, kUp, kDown };
    Simulation simulation;
    size_t move = 0;
    std::optional<Run> run{};
    Heading heading = Heading::kUnknown;
  };

  void work_on(size_t rung, Slice& slice);
  void keep_lowest();
  void swap_neighbours();
  void set_rung(size_t rung);

  /// The energy [J] that the state on one rung would have with the moments of another.
  double energy_as_on(size_t rung, size_t other);

  std::vector<double> temperatures_, scales_;
  SiteValues moments_;
  std::vector<Request> moves_;
  std::vector<std::unique_ptr<Replica>> ladder_;
  Record wanted_;
  std::vector<Record> records_;
  int64_t snapshot_every_;
  int threads_;
  uint64_t seed_;
  int64_t rounds_ = 0, round_trips_ = 0;
  std::vector<int64_t> swaps_tried_, swaps_made_;
  PaddedVector<int8_t> lowest_spins_;
  double lowest_energy_ = 0;
};

}  // namespace hotspice
