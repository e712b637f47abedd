uses: [web]
