"""One task's way through the stages: the driver, the pass manager and the plug-in registry."""
