// Compiled once per instruction set, which the build names in HOTSPICE_SIMD_SET.
#include "simd/kernels.hpp"

#include "simd/astroid_loops.hpp"
#include "simd/batch_loops.hpp"
#include "simd/dipole_loops.hpp"
#include "simd/fft_loops.hpp"
#include "simd/field_loops.hpp"
#include "simd/mesh_loops.hpp"
#include "simd/particle_loops.hpp"
#include "simd/rate_loops.hpp"
#include "simd/small_loops.hpp"
#include "simd/tree_loops.hpp"

#define QUOTED(name) #name
#define NAME_OF(name) QUOTED(name)

namespace hotspice::HOTSPICE_SIMD_SET {

extern const Kernels kernels{
    .name = NAME_OF(HOTSPICE_SIMD_SET),
    .lanes = kLanes,
    .add_block = add_block,
    .signed_moments = signed_moments,
    .add_counts = add_counts,
    .any_above = any_above,
    .residual_sum = residual_sum,
    .dipole_sum = dipole_sum,
    .dipole_drift = dipole_drift,
    .find_drifted = find_drifted,
    .total_energy = total_energy,
    .log_rates = log_rates,
    .exponentiate = exponentiate,
    .rate_bounds = rate_bounds,
    .sum_children = sum_children,
    .largest_children = largest_children,
    .weigh_children = weigh_children,
    .descent_gains = descent_gains,
    .astroid_values = astroid_values,
    .find_at_least = find_at_least,
    .member_draws = member_draws,
    .packed_metropolis = packed_metropolis,
    .dipole_row = dipole_row,
    .fft = {columns_forward, columns_inverse, rows_forward, rows_inverse},
    .particles = {particle_add, particle_sum, correct_images, mesh_spread, mesh_gather},
    .small_neel = {small_add, small_draw, small_pass, small_reweigh, small_pick, small_offsets},
};

}  // namespace hotspice::HOTSPICE_SIMD_SET
