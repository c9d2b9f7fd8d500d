"""From a config to jobs: instances, arms and a user's methods, all checked before the first run."""
