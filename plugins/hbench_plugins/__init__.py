"""The built-in plugins of hbench. Use them by name; these modules are not a public interface."""
