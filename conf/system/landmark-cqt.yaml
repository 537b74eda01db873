name: landmark-cqt
options: {}
