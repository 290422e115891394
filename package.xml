<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>splinetraj_ros</name>
  <version>0.1.0</version>
  <description>Plans and replans minimum-snap quadrotor trajectories, and flies them on PX4</description>
  <maintainer email="maintainers@example.invalid">splinetraj_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>g++</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <build_depend>python3-dev</build_depend>
  <build_depend>python3-pybind11</build_depend>

  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
