# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
last:
  action: promote
  from: staging
base:
  files/namespace.yaml.hbs: c661dec41e4c719a03a42d0172bde79eb72a8c3f
  files/rbac.yaml.hbs: fe36c4473957bb521972f16832f15e0763cfa31f
  values.yaml: 3ff61272ef5a99ef8858505d35cd24d81dbb4760
