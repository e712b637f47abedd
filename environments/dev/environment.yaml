values:
  logLevel: debug
