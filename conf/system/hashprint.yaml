name: hashprint
options: {}
