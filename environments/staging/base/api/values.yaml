env:
  DB_HOST: !expand db.${namespace}.svc
  DB_PASSWORD: !secret vault:shop/${@env}/db#password
