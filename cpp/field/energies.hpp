// Energies and barriers of a system, read out exactly.
#pragma once

#include <cstdint>
#include <span>

#include "field/system.hpp"

namespace hotspice {

enum class Term : uint8_t { kAll, kMagnetostatic, kZeeman, kExchange, kListed };

/// E or E_perp [J] of every site.
void site_energies(System& system, Term term, int component, std::span<double> out);

/// The energy [J] with each pair counted once. User-defined terms are left to their owner.
double total_energy(System& system, Term term = Term::kAll);

/// The constant energy [J] of the magnets with their own periodic images.
double self_energy(const System& system);

/// The barrier [J] of every site in the channel with tilt `sign` rho E_perp.
void site_barriers(System& system, double sign, std::span<double> out);

/// Throws unless the barrier model applies to this lattice.
void check_barrier_model(const System& system);

}  // namespace hotspice
