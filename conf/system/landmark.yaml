name: landmark
options: {}
