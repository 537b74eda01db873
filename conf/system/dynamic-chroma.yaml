name: dynamic-chroma
options: {}
