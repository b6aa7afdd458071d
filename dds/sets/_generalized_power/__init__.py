"""The generalized power cone: its public class, its geometry and its tangent."""
