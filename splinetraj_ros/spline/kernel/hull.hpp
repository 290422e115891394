// A piece of a curve as Bezier points. The piece lies in their convex hull, which tightens as it is split.
#pragma once

#include "piecewise.hpp"
#include "point.hpp"

namespace splinetraj {

struct Hull {
  static constexpr int kMostPoints = 32;

  int count;
  Point points[kMostPoints];

  Hull() {}

  Hull(const Point& from, const Point& to) : count(2) { points[0] = from, points[1] = to; }

  // The first three axes of a segment, which has kMostPoints terms at most. Missing axes are zero.
  Hull(const Piecewise& curve, Index segment) : count(static_cast<int>(curve.terms)) {
    const double* terms = curve.segment(segment);
    const auto term = [&](int p) {
      const double* row = terms + p * curve.axes;
      return Point{row[0], curve.axes > 1 ? row[1] : 0, curve.axes > 2 ? row[2] : 0};
    };
    // The constant term goes in last, to keep the distance from the origin out of the sums.
    points[0] = {0, 0, 0};
    double scale = 1;
    for (int p = 1; p < count; ++p) {
      scale *= curve.duration(segment) * p / (count - p);
      points[p] = scale * term(p);
    }
    for (int pass = 1; pass < count; ++pass) {
      for (int p = count - 1; p >= pass; --p) points[p] = points[p] + points[p - 1];
    }
    for (int p = 0; p < count; ++p) points[p] = points[p] + term(0);
  }

  const Point* begin() const { return points; }
  const Point* end() const { return points + count; }
  const Point& first() const { return points[0]; }
  const Point& last() const { return points[count - 1]; }

  Extent extent() const {
    Extent extent{first(), first()};
    for (const Point& point : *this) extent.include({point, point});
    return extent;
  }

  // De Casteljau's algorithm. Moves the first `share` of the piece into `head`, and keeps the rest.
  void split(double share, Hull& head) {
    head.count = count;
    for (int pass = 0; pass < count; ++pass) {
      head.points[pass] = points[0];
      for (int p = 0; p + pass + 1 < count; ++p) points[p] = points[p] + share * (points[p + 1] - points[p]);
    }
  }
};

}  // namespace splinetraj
