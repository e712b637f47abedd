# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
last:
  action: promote
  from: staging
base:
  files/configmap.yaml.hbs: b6189fc6ef7c7af7836af24de27625e5b56dd94b
  files/deployment.yaml.hbs: 14d2c3cce7faadd55687af0fb55bfa841496aa97
  files/externalsecret.yaml.hbs: 701fa59124c85d786e60cea0c1ef72f799e1d342
  files/service.yaml.hbs: 51e3f9e8facc5b149d67c2c089b8e1cb95864edc
  partials/metadata.hbs: 4c5829db646119342aa62e13c262b012fab1dcd0
  schema.yaml: 90b937e6611ea6f9026d985b14f3ae17c006b8ca
  values.yaml: 759b4800eba3a7b6338d836f64465e07fe72398a
