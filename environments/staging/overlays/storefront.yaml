image:
  tag: 3.10
