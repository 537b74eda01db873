name: qmax
options: {}
