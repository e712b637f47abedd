port: 3000
host: !expand www.${domain}
env:
  API_URL: !expand http://api.${namespace}.svc
