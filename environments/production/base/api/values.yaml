env:
  DB_HOST: !expand db.${namespace}.svc
  DB_POOL: 10
