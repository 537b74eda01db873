name: covariance
options: {}
