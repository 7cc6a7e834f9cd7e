"""The compiled recursions. They trust their arguments, which `_core` prepares."""
