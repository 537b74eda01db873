name: jumpcodes
options: {}
