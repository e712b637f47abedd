# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
base:
  schema.yaml: 8096b426883545c5f9dda9a3319f3435ceba4820
  service.yaml: e803dab650069848088b515f49b6e91e9558f5d8
  values.yaml: 0052b6b9c46d500f52b200a4f784b8604e10fd09
overlay: |
  image:
    tag: 1.41.0
