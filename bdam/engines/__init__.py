"""Engines maximise H. `protocol` says what each must do, and `choose` picks one."""
