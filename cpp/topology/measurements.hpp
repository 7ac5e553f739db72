// What one state shows on a graph of neighbours or of vertices. Spins are +-1, or 0 for no magnet.
#pragma once

#include <cstdint>
#include <span>

namespace hotspice {

/// Per vertex, from the magnets that are there.
struct VertexSums {
  int64_t* arms;
  int64_t* charge;         ///< those that point in, less those that point out
  int64_t* configuration;  ///< the sum of the bits of those that point in
};

/// Adds one state to `sums`. Site s has the vertex `ends[2 s]` at its head and `ends[2 s + 1]` at
/// its tail, or -1. `bits` has an entry per end of the unit cell.
void add_vertex_sums(std::span<const int8_t> spins, std::span<const int64_t> ends,
                     std::span<const int64_t> bits, const VertexSums& sums);

/// Numbers the connected sets of equal `order` from 1, by their first cells; 0 stays 0. The pairs
/// of neighbours are (first[k], second[k]).
void label_domains(std::span<const int8_t> order, std::span<const int64_t> first,
                   std::span<const int64_t> second, int64_t* labels);

/// Adds s_i s_j to sums[bins[k][j]], for i = firsts[k] and every j.
void add_binned_products(std::span<const int8_t> spins, std::span<const int64_t> firsts,
                         std::span<const int64_t> bins, double* sums);

}  // namespace hotspice
