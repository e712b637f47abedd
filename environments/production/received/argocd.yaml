# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
last:
  action: promote
  from: staging
base:
  files/application.yaml.hbs: b4ce24c29e691254f60dc723a95d0d6aaf658290
  values.yaml: f7e29e2e82bc2ba013383c912b31b03c5b1320c1
