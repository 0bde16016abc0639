"""The parts of `auto`: its courses, the choice between them, and direct sampling."""
