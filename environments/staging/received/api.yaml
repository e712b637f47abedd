# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
last:
  action: promote
  from: dev
base:
  env.spec: d22d0811abf68718e40559dc2dc4cf91fd44f195
  schema.yaml: 047150cb997686f51bcf89818758d1e6a4e74da5
  service.yaml: e803dab650069848088b515f49b6e91e9558f5d8
  values.yaml: 223f458cfe09b125fb4242462d83daf1c4ee85f7
overlay: |
  image:
    tag: 1.41.0
