package fingerprint

//go:generate go run -C _gen . -pkg fingerprint -out ../vector_amd64.s -stubs ../vector_amd64.go
