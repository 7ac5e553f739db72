#include "protocols/tempering.hpp"

#include <algorithm>
#include <utility>

#include "field/energies.hpp"
#include "physics/acceptance.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace hotspice {

Tempering::Tempering(Simulation& origin, std::vector<double> temperatures,
                     std::vector<Request> moves, const Record& wanted, int64_t snapshot_every,
                     std::vector<double> scales)
    : temperatures_(std::move(temperatures)),
      scales_(std::move(scales)),
      moments_(origin.system().moment()),
      moves_(std::move(moves)),
      wanted_(wanted),
      snapshot_every_(snapshot_every),
      threads_(origin.system().threads()),
      seed_(as_seed(draw(origin.clock().seed, Purpose::kSwap, origin.clock().step))) {
  if (temperatures_.size() < 2 || moves_.empty() || origin.has_hook()) {
    throw std::invalid_argument(
        "tempering needs two temperatures, a move, and no user-defined energy");
  }
  if (!scales_.empty() && scales_.size() != temperatures_.size())
    throw std::invalid_argument("tempering needs one scale per temperature");
  const auto count = static_cast<double>(temperatures_.size());
  require_memory(count * System::bytes_needed(origin.system().extent(), false, false),
                 "this many replicas");
  for (size_t rung = 0; rung < temperatures_.size(); ++rung) {
    const uint64_t seed = as_seed(draw(seed_, Purpose::kSwap, 0, 1, static_cast<uint32_t>(rung)));
    ladder_.push_back(std::make_unique<Replica>(Replica{Simulation(origin.system(), seed)}));
    Simulation& simulation = ladder_.back()->simulation;
    simulation.system().set_threads(1);
    set_rung(rung);
    simulation.loops() = origin.loops();
  }
  ++origin.clock().step;
  wanted_.wants_energy = true;
  lowest_energy_ = ladder_.front()->simulation.energy();
  lowest_spins_ = spins_at(0);
  restart_records();
}

void Tempering::restart_records() {
  records_.assign(ladder_.size(), wanted_);
  swaps_tried_.assign(ladder_.size() - 1, 0);
  swaps_made_.assign(ladder_.size() - 1, 0);
  round_trips_ = 0;
}

bool Tempering::advance(int64_t end, Slice& slice) {
  const auto rungs = static_cast<int>(ladder_.size());
  const double cost = 50.0 * rungs * std::min(moves_.front().attempts, 1e9);
  const int parts = useful_threads(threads_, rungs, cost);
  while (rounds_ < end) {
    // Hot replicas switch more, so rungs are dealt out in turn and not in blocks.
    run_tasks(parts, [&](int part) {
      Slice own;
      for (int rung = part; rung < rungs; rung += parts) work_on(rung, own);
    });
    const auto ready = [&](const auto& replica) { return replica->move > moves_.size(); };
    if (!std::all_of(ladder_.begin(), ladder_.end(), ready)) return false;
    keep_lowest();
    swap_neighbours();
    ++rounds_;
    if (slice.spend(cost + 1000)) break;
  }
  return rounds_ >= end;
}

void Tempering::work_on(size_t rung, Slice& slice) {
  Replica& replica = *ladder_[rung];
  for (; replica.move < moves_.size(); ++replica.move) {
    if (!replica.run) replica.run.emplace(moves_[replica.move]);
    if (!replica.simulation.advance(*replica.run, slice)) return;
    replica.run.reset();
  }
  if (replica.move > moves_.size()) return;
  const auto taken = static_cast<int64_t>(records_[rung].time.size());
  records_[rung].take(replica.simulation,
                      snapshot_every_ > 0 && (taken + 1) % snapshot_every_ == 0);
  ++replica.move;
}

void Tempering::set_rung(size_t rung) {
  System& system = ladder_[rung]->simulation.system();
  system.set_temperature({&temperatures_[rung], 1});
  if (!scales_.empty()) system.set_moment(moments_.times(scales_[rung]));
}

double Tempering::energy_as_on(size_t rung, size_t other) {
  const double energy = records_[rung].energy.back();
  if (scales_.empty()) return energy;
  System& system = ladder_[rung]->simulation.system();
  const double ratio = scales_[other] / scales_[rung];
  return energy + (ratio * ratio - 1) * total_energy(system, Term::kMagnetostatic) +
         (ratio - 1) * total_energy(system, Term::kZeeman);
}

void Tempering::keep_lowest() {
  for (size_t rung = 0; rung < ladder_.size(); ++rung) {
    if (const double energy = energy_as_on(rung, 0); energy < lowest_energy_) {
      lowest_energy_ = energy;
      lowest_spins_ = spins_at(rung);
    }
  }
}

void Tempering::swap_neighbours() {
  for (size_t cold = rounds_ % 2; cold + 1 < ladder_.size(); cold += 2) {
    const size_t hot = cold + 1;
    const double cost =
        beta_at(temperatures_[cold]) * (energy_as_on(hot, cold) - records_[cold].energy.back()) +
        beta_at(temperatures_[hot]) * (energy_as_on(cold, hot) - records_[hot].energy.back());
    ++swaps_tried_[cold];
    if (!metropolis_accepts(cost,
                            draw(seed_, Purpose::kSwap, rounds_, 0, static_cast<uint32_t>(cold)).a))
      continue;
    ++swaps_made_[cold];
    std::swap(ladder_[cold], ladder_[hot]);
    set_rung(cold);
    set_rung(hot);
  }
  for (const auto& replica : ladder_) replica->move = 0;
  using Heading = Replica::Heading;
  if (std::exchange(ladder_.front()->heading, Heading::kUp) == Heading::kDown) ++round_trips_;
  if (ladder_.back()->heading == Heading::kUp) ladder_.back()->heading = Heading::kDown;
}

}  // namespace hotspice
