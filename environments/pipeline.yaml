version: 1
environments:
  dev: {} # renders from templates/ as it is now
  staging: { from: dev } # renders from its own base/, which promote writes
  production: { from: staging }
