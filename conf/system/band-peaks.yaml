name: band-peaks
options: {}
