# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
last:
  action: promote
  from: staging
base:
  files/dashboard.json.hbs: 13499def8ac0bff0955e71bc145e0b30604cfa8b
  files/fluent.conf.hbs: 6b10e9fa85b51b52ae839a692c5c3b6f9ba43df5
  files/prometheus.yml.hbs: 47f8efb4766670ecfb425958497d6846fc7547b7
  files/rules.yaml.hbs: 18f79ac8512dbeb07cc9e11d48409e154550e8b0
  values.yaml: 651afeee50e5e4ff37d68978e5a3c32031350f09
