# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
last:
  action: promote
  from: staging
base:
  files/ingress.yaml.hbs: 5a1b69d830f5ef86b34cff0eb62580435791d078
  schema.yaml: 9c937b44c37781ff0c060b0fde5781f42fdb1592
  service.yaml: e803dab650069848088b515f49b6e91e9558f5d8
  values.yaml: 284b01ca474bfd6ff70ee9c64cc4bf380c9a457a
overlay: |
  image:
    tag: 3.10
