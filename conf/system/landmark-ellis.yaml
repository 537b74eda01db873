name: landmark-ellis
options: {}
