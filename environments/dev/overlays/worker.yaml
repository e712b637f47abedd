image:
  tag: 0.9.2
