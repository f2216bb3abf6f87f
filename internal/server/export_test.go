package server

// Issue lets tests make the files of a given certificate.
var Issue = issue
