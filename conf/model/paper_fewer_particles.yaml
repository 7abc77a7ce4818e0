defaults:
  - _paper_fewer_particles
