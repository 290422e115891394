# This workflow has not been run yet. .ci/run is the one that has; see docs/verification.md.
name: ROS 2

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  colcon:
    name: ${{ matrix.distribution }}, PX4 ${{ matrix.px4 }}
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - {distribution: humble, px4: "1.15"}
          - {distribution: jazzy, px4: "1.16"}
          - {distribution: kilted, px4: "1.17"}
    container:
      image: ros:${{ matrix.distribution }}-ros-base
      # Some tests make network namespaces.
      options: --privileged
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/splinetraj_ros
      - uses: actions/checkout@v4
        with:
          repository: PX4/px4_msgs
          ref: release/${{ matrix.px4 }}
          path: src/px4_msgs
      - name: Install dependencies
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --default-yes
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --event-handlers console_cohesion+
      - name: Test
        run: |
          source install/setup.bash
          colcon test --packages-select splinetraj_ros --event-handlers console_direct+
          colcon test-result --verbose
