repository: https://git.example.com/shop/config.git
