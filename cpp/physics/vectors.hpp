#pragma once

#include <cmath>

#include "physics/host_device.hpp"

namespace hotspice {

struct Vector2 {
  double x, y;
};

struct Vector3 {
  double x, y, z;

  HOST_DEVICE double operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
  HOST_DEVICE Vector2 plan() const { return {x, y}; }
  HOST_DEVICE Vector3 operator+(Vector3 b) const { return {x + b.x, y + b.y, z + b.z}; }
  HOST_DEVICE Vector3 operator-(Vector3 b) const { return {x - b.x, y - b.y, z - b.z}; }
  HOST_DEVICE Vector3 operator*(double factor) const {
    return {x * factor, y * factor, z * factor};
  }
  HOST_DEVICE Vector3 operator/(double divisor) const {
    return {x / divisor, y / divisor, z / divisor};
  }
};

HOST_DEVICE double dot(Vector2 a, Vector2 b) { return a.x * b.x + a.y * b.y; }
HOST_DEVICE double dot(Vector3 a, Vector3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
HOST_DEVICE double norm(Vector3 a) { return sqrt(dot(a, a)); }

/// The component of `field` along a unit `axis`. It is exactly 0 at a right angle: cos(3 pi/2) is
/// -2e-16 in floating point, and at T = 0 the sign of that would decide whether a magnet switches.
HOST_DEVICE double projected(Vector3 field, Vector3 axis) {
  const double component = dot(field, axis);
  return component * component > 1e-24 * dot(field, field) ? component : 0;
}

HOST_DEVICE int longest_axis(Vector3 a) { return a.z > larger(a.x, a.y) ? 2 : a.y > a.x ? 1 : 0; }

/// `a` turned a quarter anticlockwise.
HOST_DEVICE Vector2 quarter_turn(Vector2 a) { return {-a.y, a.x}; }

}  // namespace hotspice
