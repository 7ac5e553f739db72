#pragma once

#include <array>

#include "simd/particle_layout.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

/// Scattered magnets as a structure of arrays, which the SIMD loops read.
class MagnetList {
 public:
  int size() const { return static_cast<int>(columns_[0].size()); }

  void push_back(const Particle& m) {
    const double numbers[] = {m.x,      m.y,        m.z,        m.axis_x, m.axis_y,
                              m.axis_z, m.across_x, m.across_y, m.length};
    for (size_t k = 0; k < columns_.size(); ++k) columns_[k].push_back(numbers[k]);
  }

  /// Removes the magnet at `slot`; the last magnet takes its place.
  void drop(int slot) {
    for (PaddedVector<double>& column : columns_) {
      column[slot] = column.back();
      column.pop_back();
    }
  }

  void reserve(int count) {
    for (PaddedVector<double>& column : columns_) column.reserve(count);
  }

  void clear() {
    for (PaddedVector<double>& column : columns_) column.clear();
  }

  Particle operator[](int i) const {
    return each<double>([i](const PaddedVector<double>& column) { return column[i]; });
  }
  ParticleColumns columns() const {
    return each<const double*>([](const PaddedVector<double>& column) { return column.data(); });
  }
  Vector3 place(int i) const { return {columns_[0][i], columns_[1][i], columns_[2][i]}; }

 private:
  template <class T, class Read>
  MagnetOf<T> each(const Read& read) const {
    const auto& [a, b, c, d, e, f, g, h, i] = columns_;
    return {read(a), read(b), read(c), read(d), read(e), read(f), read(g), read(h), read(i)};
  }

  std::array<PaddedVector<double>, 9> columns_;
};

}  // namespace hotspice
