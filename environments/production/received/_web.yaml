# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
base:
  files/configmap.yaml.hbs: 800441a5698f2e25cf8bec3daae572e55ab97361
  files/deployment.yaml.hbs: 25ac35ed8d68ba923b2834b6712856e76593f396
  files/service.yaml.hbs: 51e3f9e8facc5b149d67c2c089b8e1cb95864edc
  partials/metadata.hbs: 4c5829db646119342aa62e13c262b012fab1dcd0
  schema.yaml: 90b937e6611ea6f9026d985b14f3ae17c006b8ca
  values.yaml: 759b4800eba3a7b6338d836f64465e07fe72398a
