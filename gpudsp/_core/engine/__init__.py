"""Takes every call from its public function to its launches. It knows of no particular operation."""
