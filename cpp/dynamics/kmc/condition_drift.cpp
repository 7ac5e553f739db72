#include "dynamics/kmc/condition_drift.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "physics/constants.hpp"

namespace hotspice {
namespace {

using Energies = std::array<double, ConditionDrift::kEnergies>;

template <class Visit>
void for_each_magnets_energies(const System& system, double coupling, const Visit& visit) {
  const BarrierModel& model = system.barrier_model();
  const double largest = system.largest_free_moment();
  for (Site site{0, 0}; site.row < system.extent().cells_y; ++site.row) {
    for (site.column = 0; site.column < system.extent().row_length(); ++site.column) {
      const bool thermal = system.beta()[site] < kColdestBeta && !system.pinned(site);
      const double beta = thermal ? system.beta()[site] : 0;
      const double moment = system.barrier_moment(system.moment()[site]);
      // The barrier at rest is about the nucleation moment times b B_k under a rule.
      const double barrier = model.has_rule() ? moment * model.astroid.b * model.scale *
                                                    system.switching_fields()[site]
                                              : system.anisotropy()[site];
      visit(Energies{beta * barrier, beta * coupling * (largest > 0 ? moment / largest : 1),
                     beta * moment});
    }
  }
}

size_t stored_fields(const System& system) {
  return std::max(system.applied(kAlong).stored().size(), system.applied(kAcross).stored().size());
}

double applied_at(const System& system, int component, size_t index) {
  const std::span<const double> values = system.applied(component).stored();
  return values[index < values.size() ? index : index % values.size()];
}

}  // namespace

void ConditionDrift::restore(Reference reference, const Extent& extent) {
  const auto sites = static_cast<size_t>(extent.sites());
  const auto row = static_cast<size_t>(extent.row_length());
  const size_t fields = reference.fields.size();
  if (reference.energies.empty() ? fields != 0
                                 : reference.energies.size() != kEnergies * sites ||
                                       (fields != 2 * sites && fields != 2 * row)) {
    throw std::invalid_argument("the conditions of rate scaling do not fit the array");
  }
  reference_ = std::move(reference);
  stamp_ = {};
}

void ConditionDrift::compare_energies(const System& system, double coupling) {
  const bool known = !reference_.energies.empty();
  moved_ = known ? 0 : kInfinity;
  moment_moved_ = largest_moment_ = 0;
  const double* old = reference_.energies.data();
  for_each_magnets_energies(system, coupling, [&](const Energies& now) {
    largest_moment_ = std::max(largest_moment_, now[2]);
    if (!known) return;
    moved_ = std::max({moved_, std::abs(now[0] - old[0]), std::abs(now[1] - old[1])});
    moment_moved_ = std::max(moment_moved_, std::abs(now[2] - old[2]));
    old += kEnergies;
  });
}

double ConditionDrift::distance(const System& system, double coupling) {
  stamp_.refresh(Stamp(system.revisions().parameters), [&] { compare_energies(system, coupling); });
  if (reference_.energies.empty()) return kInfinity;
  const size_t kept = reference_.fields.size() / 2;
  const size_t count = std::max(kept, stored_fields(system));
  double furthest = moved_;
  for (size_t index = 0; index < count; ++index) {
    for (const int component : {kAlong, kAcross}) {
      const double old = reference_.fields[2 * (index < kept ? index : index % kept) + component];
      const double step = applied_at(system, component, index) - old;
      furthest =
          std::max(furthest, moment_moved_ * std::abs(old) + largest_moment_ * std::abs(step));
    }
  }
  return furthest;
}

void ConditionDrift::reset_reference(const System& system, double coupling) {
  if (moved_ > 0 || moment_moved_ > 0) {
    reference_.energies.clear();
    for_each_magnets_energies(system, coupling, [&](const Energies& now) {
      reference_.energies.insert(reference_.energies.end(), now.begin(), now.end());
    });
    moved_ = moment_moved_ = 0;
  }
  reference_.fields.clear();
  for (size_t index = 0; index < stored_fields(system); ++index) {
    for (const int component : {kAlong, kAcross})
      reference_.fields.push_back(applied_at(system, component, index));
  }
}

}  // namespace hotspice
