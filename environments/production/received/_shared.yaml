# Written by envlift: what last came from upstream, and any hold. Do not edit.
version: 1
last:
  action: promote
  from: staging
base:
  profiles/large.yaml: ab79b9ca26ca91d6a0d7bf0024ef91a9249ddd13
  values.yaml: 628bee503e7cc70bdf3e308e133229b9cf8f8459
