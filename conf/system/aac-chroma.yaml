name: aac-chroma
options: {}
