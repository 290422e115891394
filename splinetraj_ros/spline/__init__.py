"""The paper's mathematics, and its C++ kernel."""
