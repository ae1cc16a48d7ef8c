package hostport

import "testing"

func TestAddresses(t *testing.T) {
	for _, c := range []struct {
		address      string
		listen, dial bool
	}{
		{"10.0.0.5:7400", true, true}, {"[::1]:1", true, true}, {"my_node-1.example.:65535", true, true},
		{":7400", true, false}, {"0.0.0.0:7400", true, false}, {"[::]:7400", true, false},
		{"host", false, false}, {"host:0", false, false}, {"host:65536", false, false}, {"host:http", false, false},
		{"10.0.0.256:1", false, false}, {"https://host:1", false, false}, {"a b:1", false, false},
		{"a/b:1", false, false}, {"u@host:1", false, false}, {"a..b:1", false, false}, {"[fe80::1%x]:1", false, false},
	} {
		if listen, dial := CheckListen(c.address), CheckDial(c.address); (listen == nil) != c.listen || (dial == nil) != c.dial {
			t.Errorf("%s: listen: %v; dial: %v", c.address, listen, dial)
		}
	}
}

func TestClash(t *testing.T) {
	if !Clash(":1", "127.0.0.1:1") || !Clash("a:1", "a:1") || Clash("a:1", "b:1") || Clash(":1", ":2") || Clash("", "") {
		t.Error("addresses clash exactly when they share a port and an interface")
	}
}
