"""One thin module for each public function, and the results that they return."""
