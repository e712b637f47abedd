# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
last:
  action: promote
  from: staging
base:
  schema.yaml: 13caafa083c36254ec88c5c24080c080cd0bfcf7
  service.yaml: e803dab650069848088b515f49b6e91e9558f5d8
  values.yaml: 397b198ff1b44a05d22d7f6ad27fdbcf39256ff5
overlay: |
  image:
    tag: 0.9.2
