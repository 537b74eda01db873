name: csm-cnn
options: {}
