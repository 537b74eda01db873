name: auto
options: {}
