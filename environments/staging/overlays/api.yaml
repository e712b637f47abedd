image:
  tag: 1.41.0
