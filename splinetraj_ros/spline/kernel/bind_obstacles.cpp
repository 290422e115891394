#include "bindings.hpp"
#include "world.hpp"

namespace splinetraj {
namespace {

double read_clearance(double clearance) {
  if (!(clearance >= 0 && std::isfinite(clearance))) refuse("clearance must be finite and not negative");
  return clearance;
}

Doubles read_points(py::handle object, const std::string& name) {
  const Doubles points = finite_array(object, name);
  if (points.ndim() != 2 || points.shape(1) < 2 || points.shape(1) > 3)
    refuse(name + " must have shape (n, 2) or (n, 3)");
  return points;
}

Point point_at(const Doubles& points, Index row) {
  const double* from = points.data() + row * points.shape(1);
  return {from[0], from[1], points.shape(1) == 3 ? from[2] : 0};
}

World make_world(py::handle shapes) {
  const Doubles table = finite_array(shapes, "shapes");
  if (table.ndim() != 2 || table.shape(1) != Shape::kRowSize) refuse("shapes must have shape (n, 11)");
  std::vector<Shape> checked;
  for (Index i = 0; i < table.shape(0); ++i) {
    const double* row = table.data() + i * Shape::kRowSize;
    const Point axis{row[7], row[8], row[9]};
    const double length = dot(axis, axis) + (row[0] == double{Shape::kBox} ? row[10] * row[10] : 0);
    if (row[0] < 0 || row[0] >= double{Shape::kKinds} || row[0] != std::floor(row[0]) ||
        std::min({row[4], row[5], row[6]}) < 0 || !(std::abs(length - 1) < 1e-9))
      refuse("shapes[" + std::to_string(i) + "] has an unknown kind, a negative size or a bad attitude");
    if (std::any_of(row, row + Shape::kRowSize, [](double value) { return std::abs(value) > 1e100; }))
      refuse("obstacles are too large or too far away for double precision");
    checked.emplace_back(row);
  }
  const py::gil_scoped_release release;
  return World(std::move(checked));
}

py::tuple distances(const World& world, py::handle object, double cutoff) {
  if (std::isnan(cutoff)) refuse("cutoff must be a number");
  const Doubles points = read_points(object, "points");
  Doubles values(points.shape(0)), gradients({Index{points.shape(0)}, Index{3}});
  for (Index i = 0; i < points.shape(0); ++i) {
    const Point point = point_at(points, i);
    const double place[] = {point.x, point.y, point.z};
    values.mutable_data()[i] = world.distance(place, cutoff, gradients.mutable_data() + 3 * i);
  }
  return py::make_tuple(values, gradients);
}

py::array_t<bool> clears(const World& world, py::handle object, double clearance) {
  const Doubles points = read_points(object, "points");
  read_clearance(clearance);
  py::array_t<bool> answers(points.shape(0));
  for (Index i = 0; i < points.shape(0); ++i)
    answers.mutable_data()[i] = world.clears(point_at(points, i), clearance);
  return answers;
}

py::object first_collision(const World& world, py::handle knots, py::handle coefficients, double clearance,
                           double after) {
  const Doubles times = finite_array(knots, "knots"), terms = finite_array(coefficients, "coefficients");
  const Piecewise curve = read_piecewise(times, terms);
  if (!std::is_sorted(curve.knots, curve.knots + curve.segments + 1)) refuse("knots must rise");
  if (std::isnan(after)) refuse("after must be a number");
  const std::optional<double> time = world.first_collision(curve, read_clearance(clearance), after);
  return time ? py::object(py::float_(*time)) : py::none();
}

}  // namespace

void bind_obstacles(py::module_& module) {
  py::class_<World>(module, "World")
      .def(py::init(&make_world))
      .def("distances", distances)
      .def("clears", clears)
      .def("first_collision", first_collision);
}

}  // namespace splinetraj
