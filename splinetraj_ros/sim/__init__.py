"""A quadrotor and a model of PX4's behaviour.

Nothing here imports the rest of the package, so that it cannot share the bridge's mistakes. Inside,
everything is NED/FRD as in PX4, and plain floats, which are many times cheaper than small arrays.
"""
